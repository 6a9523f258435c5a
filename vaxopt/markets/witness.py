"""The analytic value that each answer is compared with: a formula, or else a search of its own."""

import functools

from vaxopt.analytic import endemic, epidemic
from vaxopt.analytic.market_curve import Setting, Values
from vaxopt.analytic.market_search import Search
from vaxopt.models.market import Epidemic, Market
from vaxopt.models.market_curve import Curve, position_range
from vaxopt.results.evidence import Benchmark, deviation

_FORMULA = "closed form"
# Near the herd threshold a risk is a difference from 1, good to about 1e-12 however small it is.
_LEAST_RISK = 1e-6


class Witness:
    """One market's benchmarks. Deviations are relative, above a floor for each quantity."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self.setting = setting = Setting(
            epidemic=isinstance(market, Epidemic),
            reproduction=market.reproduction,
            seed=market.seed,
            efficacy=market.efficacy,
            cost=market.relative_cost,
            harm_spread=market.harm_spread,
        )
        self.search = Search(setting, *position_range(market))
        self._plain_endemic = not (setting.epidemic or setting.seed or setting.harm_spread)
        self._searched = f"search on the {'Lambert W' if setting.epidemic else 'exact'} curve"

    @property
    def regime(self) -> str | None:
        """The papers' label. They give none with unequal harm or imports."""
        if self.setting.epidemic and not self.setting.harm_spread:
            return epidemic.regime(self.setting)
        return endemic.regime(self.setting) if self._plain_endemic else None

    def first_best(self, found: Curve) -> Benchmark:
        source = _FORMULA if self._plain_endemic else self._searched
        return self._compare(source, found, self._first_best)

    def equilibrium(self, found: Curve, share: float, net_cost: float) -> Benchmark:
        position, source = self._equilibrium_formula(share, net_cost), _FORMULA
        if position is None:
            position, source = self.search.equilibrium(share, net_cost), self._searched
        return self._compare(source, found, position, priced=True)

    def subsidy(self, found: Curve, paid: float, share: float, cost_of_funds: float) -> Benchmark:
        setting, source = self.setting, self._searched
        if not cost_of_funds and self._plain_endemic and self._market.most_coverage:
            expected, position, source = endemic.subsidy(setting, share), self._first_best, _FORMULA
        elif not (cost_of_funds or share or setting.harm_spread) and setting.epidemic:
            position = self._first_best
            expected = epidemic.first_order_subsidy(setting, 0, position) if position else 0.0
        else:
            expected, position = self.search.subsidy(share, cost_of_funds)
        benchmark = self._compare(source, found, position)
        return Benchmark(source, max(benchmark.error, deviation(paid, expected, 1)))

    def at(self, found: Curve) -> Benchmark:
        """The values at a coverage that was given, not chosen."""
        return self._compare(_FORMULA, found, found.position, priced=True)

    @functools.cached_property
    def _first_best(self) -> float:
        return endemic.first_best(self.setting) if self._plain_endemic else self.search.first_best()

    def _equilibrium_formula(self, share: float, net_cost: float) -> float | None:
        setting = self.setting
        if self._plain_endemic:
            return endemic.equilibrium(setting, share, net_cost)
        if setting.harm_spread:
            return None
        if not share:
            demand = epidemic.demand if setting.epidemic else endemic.demand_with_imports
            return demand(setting, net_cost)
        if share != 1 or net_cost != 0:
            return None
        if setting.epidemic:
            return epidemic.costless_monopoly(setting) if setting.efficacy == 1 else None
        return endemic.demand_with_imports(setting, endemic.costless_monopoly_price(setting))

    def _compare(
        self, source: str, found: Curve, position: float, *, priced: bool = False
    ) -> Benchmark:
        expected = Values(self.setting, position)
        floors = {"coverage": 1, "risk": _LEAST_RISK, "loss": 1}
        if priced:
            floors["price"] = _LEAST_RISK
        if priced and self._market.most_coverage:  # without a disease there is no slope to compare
            floors["externality"] = 1
        errors = (
            deviation(getattr(found, name), float(getattr(expected, name)), floor)
            for name, floor in floors.items()
        )
        return Benchmark(source, max(errors))

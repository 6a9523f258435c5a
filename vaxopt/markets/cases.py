"""Markets in each of the papers' regimes, their extensions, and subsidies."""

from collections.abc import Callable, Iterator
from functools import partial

from vaxopt.analytic import endemic, epidemic
from vaxopt.analytic.market_curve import Values
from vaxopt.markets.outcomes import equilibrium, first_best
from vaxopt.markets.returns import increasing_returns
from vaxopt.markets.subsidy import optimal_subsidy
from vaxopt.markets.witness import Witness
from vaxopt.models.market import Endemic, Epidemic, Firms, Market, market_share
from vaxopt.results.case import Case
from vaxopt.results.result import Result

_endemic = partial(Endemic, efficacy=0.6, cost=0.1)
_epidemic = partial(Epidemic, efficacy=0.7, cost=0.3, infected=0.1, susceptible=0.8)

# The inputs of Goodkin-Gold et al. (2020), figures 1 and D1, at an R₀ in each regime.
REGIMES: dict[str, Market] = {
    "LR1": _endemic(r0=0.8),
    "LR2": _endemic(r0=1.1),
    "LR3": _endemic(r0=2),
    "LR4": _endemic(r0=5),
    "LR5": _endemic(r0=10),
    "SR1": _epidemic(r0=1),
    "SR2": _epidemic(r0=2),
    "SR3": _epidemic(r0=4),
    "SR4": _epidemic(r0=12),
}
_EXTENSIONS: dict[str, Market] = {
    "Imports": _endemic(r0=2, imported_hazard=0.05),
    "LR, unequal": _endemic(r0=3, harm_spread=1),
    "SR, unequal": _epidemic(r0=3, harm_spread=1),
}
_COVID = Epidemic(r0=2, efficacy=0.9, cost=0.05, susceptible=0.9361, infected=0.0019)
_SELLERS: dict[str, Firms] = {"competition": "competitive", "3 firms": 3, "monopoly": 1}


def cases() -> Iterator[Case]:
    for label, market in REGIMES.items():
        kind = "Endemic" if isinstance(market, Endemic) else "Epidemic"
        yield from _coverages(f"{kind} markets, by regime", label, market)
    for label, market in _EXTENSIONS.items():
        yield from _coverages("Imported infections and unequal harm", label, market)
    yield from _subsidies()
    peak = epidemic.increasing_returns(Witness(_COVID).setting)[0]
    yield Case("Increasing returns", "Covid", partial(increasing_returns, _COVID), "coverage", peak)


def _coverages(group: str, label: str, market: Market) -> Iterator[Case]:
    witness = Witness(market)
    setting, search, has_formula = witness.setting, witness.search, _has_formula(market)

    def case(name: str, ask: Callable[..., Result], position: float) -> Case:
        coverage = float(Values(setting, position).coverage)
        return Case(group, f"{label}, {name}", ask, "coverage", coverage)

    best = endemic.first_best(setting) if has_formula else search.first_best()
    yield case("planner", partial(first_best, market), best)
    settle = partial(endemic.equilibrium, setting) if has_formula else search.equilibrium
    for name, firms in _SELLERS.items():
        position = settle(market_share(firms), setting.cost)
        yield case(name, partial(equilibrium, market, firms=firms), position)


def _subsidies() -> Iterator[Case]:
    policies: list[tuple[str, Market, Firms, float]] = [
        ("LR3, competition", REGIMES["LR3"], "competitive", 0),
        ("LR3, 3 firms", REGIMES["LR3"], 3, 0),
        ("LR4, monopoly", REGIMES["LR4"], 1, 0),
        ("LR3, dear funds", REGIMES["LR3"], 1, 0.3),
        ("SR2, competition", REGIMES["SR2"], "competitive", 0),
        ("SR3, monopoly", REGIMES["SR3"], 1, 0),
        ("Covid, with a jump", _COVID, 1, 0),
    ]
    for name, market, firms, cost_of_funds in policies:
        witness, share = Witness(market), market_share(firms)
        if _has_formula(market) and not cost_of_funds:
            subsidy = endemic.subsidy(witness.setting, share)
        else:
            subsidy, _ = witness.search.subsidy(share, cost_of_funds)
        ask = partial(optimal_subsidy, market, firms=firms, cost_of_funds=cost_of_funds)
        yield Case("Markets with a government", name, ask, "subsidy", subsidy)


def _has_formula(market: Market) -> bool:
    return isinstance(market, Endemic) and not (market.seed or market.harm_spread)

"""The analytic value that each answer is compared with: a formula, or else a search of its own.

It is given the markets' parameters and the question's inputs as the user wrote them.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from vaxopt.analytic import endemic, epidemic
from vaxopt.analytic.market_optima import MarketOptima
from vaxopt.analytic.market_values import MarketTerms, Values
from vaxopt.numerics.arrays import Floats
from vaxopt.results.evidence import Benchmark, Checks

_FORMULA = "closed form"
# Near the herd threshold a risk is a difference from 1, good to about 1e-12 however small it is.
_LEAST_RISK = 1e-6


class Claim(NamedTuple):
    """What the solver says of each market, in the user's units."""

    quantity: Floats
    risk: Floats
    welfare: Floats
    price: Floats
    externality: Floats


class Witness:
    """The benchmarks of markets of one kind. Deviations are relative, above a floor for each."""

    def __init__(self, markets: Sequence[Mapping[str, float]]) -> None:
        self.terms = terms = MarketTerms(markets)
        self.optima = MarketOptima(terms)
        self._plain_endemic = not (terms.seeded or terms.unequal)
        self._searched = f"search on the {'Lambert W' if terms.epidemic else 'exact'} curve"

    @functools.cached_property
    def regimes(self) -> list[str | None]:
        """The papers' labels. They give none with unequal harm or imports."""
        if self.terms.epidemic and not self.terms.unequal:
            return epidemic.regime(self.terms).tolist()
        if self._plain_endemic:
            return endemic.regime(self.terms).tolist()
        return [None] * len(self.terms.rows)

    @functools.cached_property
    def best_position(self) -> Floats:
        return endemic.first_best(self.terms) if self._plain_endemic else self.optima.first_best()

    def equilibrium_position(self, firms: Sequence[Any], subsidy: Any) -> tuple[Floats, Any]:
        """The lowest equilibria, and which of them took a search."""
        terms, share = self.terms, _shares(firms)
        net_cost = (terms.dose_cost - subsidy) / terms.harm
        net_cost = np.where(share > 0, net_cost, np.maximum(net_cost, 0.0))
        position = self._equilibrium_formula(share, net_cost) + np.zeros(len(share))
        if (row := np.flatnonzero(searched := np.isnan(position))).size:
            position[row] = self.optima.equilibrium(row, share, net_cost)
        return position, searched

    def best_subsidy(
        self, firms: Sequence[Any], cost_of_funds: Any, budget: Any
    ) -> tuple[Floats, Floats, Any]:
        """The subsidies in money, the positions that they induce, and which took a search."""
        terms, share, position = self.terms, _shares(firms), self.best_position.copy()
        paid, searched = np.zeros(len(share)), (cost_of_funds > 0) | np.isfinite(budget)
        if self._plain_endemic:
            paid = endemic.subsidy(terms, share)
        elif terms.epidemic and not terms.unequal and not share.all():
            paid = epidemic.first_order_subsidy(terms, 0, position) * (position > 0)
            searched |= share > 0
        else:
            searched |= True
        if (row := np.flatnonzero(searched)).size:
            limit = budget / terms.harm / terms.pool
            paid[row], position[row] = self.optima.subsidy(row, share, cost_of_funds, limit)
        return paid * terms.harm, position, searched

    def first_best(self, claim: Claim) -> list[Benchmark]:
        return self._benchmarks(self._errors(claim, self.best_position), not self._plain_endemic)

    def equilibrium(self, claim: Claim, firms: Sequence[Any], subsidy: Any) -> list[Benchmark]:
        position, searched = self.equilibrium_position(firms, subsidy)
        return self._benchmarks(self._errors(claim, position, priced=True), searched)

    def subsidy(
        self, claim: Claim, paid: Floats, firms: Sequence[Any], cost_of_funds: Any, budget: Any
    ) -> list[Benchmark]:
        expected, position, searched = self.best_subsidy(firms, cost_of_funds, budget)
        errors = self._errors(claim, position), _deviations(paid, expected, self.terms.harm)
        return self._benchmarks(np.maximum(*errors), searched)

    def at(self, claim: Claim, coverage: Any) -> list[Benchmark]:
        """The values at a coverage that was given, not chosen."""
        errors = self._errors(claim, self.terms.position(coverage), priced=True)
        return self._benchmarks(errors, False, "value")

    def _equilibrium_formula(self, share: Floats, net_cost: Floats) -> Any:
        """NaN where there is none."""
        terms, costless_monopoly = self.terms, (share == 1) & (net_cost == 0)
        if self._plain_endemic:
            return endemic.equilibrium(terms, share, net_cost)
        if terms.unequal or (share.all() and not costless_monopoly.any()):
            return np.nan
        if terms.epidemic:
            competition = epidemic.demand(terms, net_cost)
            monopoly = np.where(terms.efficacy == 1, epidemic.costless_monopoly(terms), np.nan)
        else:
            competition = endemic.demand_with_imports(terms, net_cost)
            monopoly = endemic.demand_with_imports(terms, endemic.costless_monopoly_price(terms))
        return np.select([share == 0, costless_monopoly], [competition, monopoly], np.nan)

    def _errors(self, claim: Claim, position: Floats, *, priced: bool = False) -> Floats:
        terms = self.terms
        expected, harm, pool = Values(terms, position), terms.harm, terms.pool
        welfare = terms.base_welfare - pool * harm * expected.loss
        errors = [
            _deviations(claim.quantity, pool * expected.coverage, pool),
            _deviations(claim.risk, expected.risk, _LEAST_RISK),
            _deviations(claim.welfare, welfare, pool * harm),
        ]
        if priced:  # without a disease there is no slope to compare
            external = _deviations(claim.externality, harm * expected.externality, harm)
            errors.append(external * (terms.most_coverage > 0))
            errors.append(_deviations(claim.price, harm * expected.price, _LEAST_RISK * harm))
        return np.max(errors, axis=0)

    def _benchmarks(
        self, errors: Floats, searched: Any, checks: Checks = "optimum"
    ) -> list[Benchmark]:
        sources = np.where(searched | (errors < 0), self._searched, _FORMULA).tolist()
        pairs = zip(sources, errors.tolist(), strict=True)
        return [Benchmark(source, error, checks=checks) for source, error in pairs]


def _shares(firms: Sequence[Any]) -> Floats:
    return 1 / np.array([np.inf if each == "competitive" else each for each in firms], float)


def _deviations(value: Floats, expected: Floats, floor: Any) -> Floats:
    return abs(value - expected) / np.maximum(np.maximum(abs(value), abs(expected)), floor)

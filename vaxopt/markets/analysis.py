"""What the questions share: the searches on some markets, and their points in the user's units."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from vaxopt.markets.inputs import Firms
from vaxopt.markets.search.basins import Basins
from vaxopt.markets.search.curve import Curve
from vaxopt.markets.search.demand import Demand, PopulationDemand
from vaxopt.markets.search.planner import local_plans, planned
from vaxopt.markets.search.solver import MarketSolver
from vaxopt.markets.witness import Claim, Witness
from vaxopt.models.market import Endemic, Market
from vaxopt.numerics.arrays import Floats
from vaxopt.results.evidence import Benchmark, worst
from vaxopt.solvers.backend import BackendName

Columns = dict[str, Any]  # for each field of a result, its value in each market


class Analysis:
    """Markets with the same equations. Every array and every `Curve` has an entry for each."""

    def __init__(self, demand: Demand, backend: BackendName) -> None:
        self.demand, self.solver = demand, MarketSolver(demand, backend)
        self.harm, self.pool = demand.each("harm"), demand.each("pool")
        self.dose_cost, self.base_welfare = demand.each("cost"), demand.each("base_welfare")

    def net_cost(self, share: Floats, subsidy: Any) -> Floats:
        """Cost less subsidy, in units of harm. A competitive price does not fall below 0."""
        net = (self.dose_cost - subsidy) / self.harm
        return np.where(share > 0, net, np.maximum(net, 0.0))

    def welfare(self, points: Curve) -> Floats:
        return self.base_welfare - self.pool * self.harm * points.loss

    def welfare_gain(self, points: Curve) -> Floats:
        """Against giving no doses."""
        gain = self.pool * self.harm * (self.demand.scan.loss[:, 0] - points.loss)
        return np.where(self.demand.coverage(points) > 0, gain, 0.0)


class PopulationAnalysis(Analysis):
    """`Endemic` or `Epidemic` markets."""

    demand: PopulationDemand

    def __init__(self, markets: Sequence[Market], backend: BackendName) -> None:
        super().__init__(PopulationDemand(markets), backend)
        self.witness = Witness([vars(market) for market in markets])

    @functools.cached_property
    def plan(self) -> Curve:
        return planned(self.solver)

    def at_coverage(self, coverage: Any) -> Curve:
        position = self.demand.position_of(coverage)
        return local_plans(self.solver, Basins.at(self.demand.rows, position))

    def outcome(self, points: Curve, *, sold: Any = False) -> Columns:
        """The fields that every outcome has. `sold`: the last buyer paid for the dose."""
        demand, coverage = self.demand, self.demand.coverage(points)
        lasts = (demand.each("eradicable") == 0) | (coverage != demand.most_coverage)
        risk, external = points.risk * lasts, self.harm * points.externality * lasts
        # With unequal harm the very last person has nothing to lose.
        private = (
            self.harm * points.price * (lasts & (sold | (demand.spread == 0) | (coverage < 1)))
        )
        prevalence = None
        if isinstance(demand.markets[0], Endemic):
            infections = self.pool * (1 - demand.efficacy * coverage) * risk
            prevalence = infections / (demand.each("recovery_rate") + self.pool)
        return {
            "coverage": coverage,
            "quantity": self.pool * coverage,
            "infection_risk": risk,
            "prevalence": prevalence,
            "welfare": self.welfare(points),
            "welfare_gain": self.welfare_gain(points),
            "marginal_private_benefit": private,
            "marginal_social_benefit": private + external,
            "marginal_externality": external,
            "regime": self.witness.regimes,
        }

    @functools.cached_property
    def plan_benchmarks(self) -> list[Benchmark]:
        return self.witness.first_best(self._claim(self.plan))

    def equilibrium_benchmarks(
        self, points: Curve, firms: Sequence[Firms], subsidy: Floats
    ) -> list[Benchmark]:
        return self.witness.equilibrium(self._claim(points), firms, subsidy)

    def subsidy_benchmarks(self, points: Curve, paid: Floats, *inputs: Any) -> list[Benchmark]:
        return self.witness.subsidy(self._claim(points), paid, *inputs)

    def value_benchmarks(self, points: Curve, coverage: Any) -> list[Benchmark]:
        return self.witness.at(self._claim(points), coverage)

    def evidence(self, *benchmarks: Sequence[Benchmark | None]) -> Columns:
        return {
            "optimality": "global",
            "solver": self.solver.reports(),
            "benchmark": [worst(each) for each in zip(*benchmarks, strict=True)],
        }

    def _claim(self, points: Curve) -> Claim:
        money = self.welfare(points), self.harm * points.price, self.harm * points.externality
        return Claim(self.pool * points.coverage, points.risk, *money)


def rows_of(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Each market's fields. A column that is no list or array holds for all."""
    listed = {name: x.tolist() if isinstance(x, np.ndarray) else x for name, x in columns.items()}
    own = {name: x for name, x in listed.items() if isinstance(x, list)}
    return [listed | dict(zip(own, row, strict=True)) for row in zip(*own.values(), strict=True)]

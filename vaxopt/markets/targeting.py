"""`leaky_targeting`: how badly a subsidy may be aimed (Goodkin-Gold et al., 2020, section 4.2)."""

from dataclasses import dataclass

from vaxopt.display.summary import Summary
from vaxopt.display.text import format_value
from vaxopt.markets import wording
from vaxopt.markets.industry import Industry
from vaxopt.markets.planner import at_coverage
from vaxopt.markets.solver import MarketSolver
from vaxopt.markets.units import outcome_fields
from vaxopt.markets.witness import Witness
from vaxopt.models.market import POSITIVE_MONEY, Market
from vaxopt.ranges import SHARE
from vaxopt.results.result import Result
from vaxopt.solvers.backend import BackendName


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LeakyTargeting(Result):
    """`leakage` is how many may collect the subsidy needlessly for each person it persuades.

    `net_benefit` is MSB − c. Unless the subsidy is `worthwhile` with no leak at all, it is 0.
    """

    question = "leaky_targeting"

    leakage: float
    worthwhile: bool
    net_benefit: float
    coverage: float

    def summary(self) -> Summary:
        market, subsidy = self.inputs["market"], format_value(self.inputs["subsidy"])
        return Summary(
            title=f"Leaky targeting: {wording.disease(market)}",
            finding=f"A subsidy of {subsidy} pays as long as, for each person it persuades, at "
            f"most {format_value(self.leakage)} collect it who would have been vaccinated anyway."
            if self.worthwhile
            else f"A subsidy of {subsidy} does not pay, even if it is perfectly aimed.",
            figures={
                "At a coverage of": wording.percent(self.coverage),
                "Social benefit of a dose, less its cost": format_value(self.net_benefit),
            },
            proof="Nothing is optimised: the disease's equation has one stable root.",
            assumptions=[*wording.assumptions(market), "All of the subsidy counts as a cost."],
        )


def leaky_targeting(
    market: Market,
    *,
    subsidy: float,
    coverage: float | None = None,
    backend: BackendName = "auto",
) -> LeakyTargeting:
    """The largest k for which (1 + k)·subsidy ≤ MSB − c.

    MSB is taken at `coverage`, by default that of the unaided competitive market.
    """
    subsidy = POSITIVE_MONEY.check("subsidy", subsidy)
    solver = MarketSolver(market, backend)
    if coverage is None:
        (point,) = Industry(solver, 0.0).equilibria(market.relative_cost)
        benchmark = Witness(market).equilibrium(point, 0.0, market.relative_cost)
    else:
        point = at_coverage(solver, SHARE.check("coverage", coverage))
        benchmark = Witness(market).at(point)
    fields = outcome_fields(market, point)
    net_benefit = fields["marginal_social_benefit"] - market.cost
    return LeakyTargeting(
        leakage=max(net_benefit / subsidy - 1, 0.0),
        worthwhile=net_benefit >= subsidy,
        net_benefit=net_benefit,
        coverage=fields["coverage"] if coverage is None else float(coverage),
        optimality="global",
        solver=solver.report,
        benchmark=benchmark,
        inputs={"market": market, "subsidy": subsidy, "coverage": coverage},
    )

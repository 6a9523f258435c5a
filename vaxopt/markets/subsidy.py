"""`optimal_subsidy`: the best subsidy per dose, and the market that it induces."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from vaxopt.display.charts import Charts
from vaxopt.display.summary import Summary, Table
from vaxopt.display.text import format_amount, format_value
from vaxopt.markets import wording
from vaxopt.markets.charts import subsidised_coverage_chart, subsidised_welfare_chart
from vaxopt.markets.government import best_subsidy
from vaxopt.markets.industry import Industry
from vaxopt.markets.jumps import jumps_beyond
from vaxopt.markets.planner import planned
from vaxopt.markets.solver import MarketSolver
from vaxopt.markets.units import coverage_at, welfare_at
from vaxopt.markets.witness import Witness
from vaxopt.markets.wording import percent
from vaxopt.models.market import Firms, Market, checked_firms, market_share
from vaxopt.ranges import Range
from vaxopt.results.evidence import worst
from vaxopt.results.result import Result
from vaxopt.solvers.backend import BackendName

COST_OF_FUNDS = Range(0, 100)
_SAME_COVERAGE = 1e-7
_PROOF = (
    "Global optimum: the lowest equilibrium was traced over every subsidy, with its jumps. IPOPT "
    "solved each jump and each peak between them, and these were compared."
)


@dataclass(frozen=True)
class OutputJump:
    """Coverage is `before` at this subsidy, and `after` just above it."""

    subsidy: float
    before: float
    after: float


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class OptimalSubsidy(Result):
    """The subsidy per dose, and the lowest equilibrium that it induces.

    Where the best is one side of a jump, `subsidy` is the threshold and `jump_side` says which
    side: "after" takes any amount more. `net_welfare` is `welfare` less the cost of raising the
    `outlay`. `bulk_purchase_outlay` is that of `bulk_purchase`.
    """

    question = "optimal_subsidy"

    subsidy: float
    coverage: float
    welfare: float
    outlay: float
    net_welfare: float
    first_best_coverage: float
    first_best_welfare: float
    attains_first_best: bool
    jump_side: Literal["before", "after"] | None
    unaided_coverage: float
    unaided_welfare: float
    unaided_profit: float
    bulk_purchase_outlay: float
    jumps: tuple[OutputJump, ...]

    def charts(self) -> Charts:
        return {
            "coverage": lambda: subsidised_coverage_chart(self),
            "welfare": lambda: subsidised_welfare_chart(self),
        }

    def summary(self) -> Summary:
        market, firms = self.inputs["market"], self.inputs["firms"]
        rows = {
            "No subsidy": (self.unaided_coverage, self.unaided_welfare, 0.0),
            "Best subsidy": (self.coverage, self.welfare, self.outlay),
            "Bulk purchase": (
                self.first_best_coverage,
                self.first_best_welfare,
                self.bulk_purchase_outlay,
            ),
        }
        frame = pd.DataFrame(rows, index=["Coverage", "Welfare", "Outlay"]).T.rename_axis("Policy")
        figures = {
            "Subsidy per dose": format_value(self.subsidy),
            "Coverage": percent(self.coverage),
            "Outlay": format_value(self.outlay),
            "Outlay of a bulk purchase": format_value(self.bulk_purchase_outlay),
        }
        return Summary(
            title=f"Subsidy with {wording.sellers(firms)}: {wording.disease(market)}",
            finding=f"{self._advice(market)} {self._verdict()}",
            figures=figures,
            tables=[Table("Policies", frame, {"Coverage": ".1%"})],
            notes=self._notes(),
            proof=_PROOF,
            assumptions=[
                *wording.assumptions(market),
                "Of several equilibria, the market settles on the lowest.",
                "A bulk purchase buys the first best, and leaves the firms their unaided profit.",
            ],
        )

    def _advice(self, market: Market) -> str:
        if self._out_of_reach():
            amount = format_amount(self.subsidy)
            return f"It takes a subsidy of {amount} a dose to cover all but one in a billion."
        coverage = f"{percent(self.coverage)} of {wording.buyers(market)}"
        if self.subsidy == 0 and self.jump_side != "after":
            return f"It is best to pay no subsidy: the market covers {coverage}."
        amount = ("just over " if self.jump_side == "after" else "") + format_value(self.subsidy)
        return (
            f"A subsidy of {amount} a dose raises coverage from "
            f"{percent(self.unaided_coverage)} to {coverage}."
        )

    def _verdict(self) -> str:
        best = percent(self.first_best_coverage)
        if self.attains_first_best:
            return "That is the first best."
        if any(jump.before < self.first_best_coverage < jump.after for jump in self.jumps):
            return f"No subsidy attains the first best of {best}: output jumps past it."
        if self.inputs["cost_of_funds"]:
            return f"Public funds are too dear to aim at the first best of {best}."
        return f"No finite subsidy attains the first best of {best}."

    def _notes(self) -> list[str]:
        notes = [
            f"Just above a subsidy of {format_value(jump.subsidy, '.6g')}, coverage jumps from "
            f"{percent(jump.before)} to {percent(jump.after)}."
            for jump in self.jumps
        ]
        if self.jump_side == "before":
            notes.append("The subsidy shown is a ceiling: any more sets off the jump.")
        if self._out_of_reach():
            notes.append(
                "With unequal harm the last people value a dose at next to nothing, so the subsidy "
                "that makes firms serve them has no limit. Give a cost of funds, or buy in bulk."
            )
        return notes

    def _out_of_reach(self) -> bool:
        return self.coverage == self.first_best_coverage and not self.attains_first_best


def optimal_subsidy(
    market: Market, *, firms: Firms = 1, cost_of_funds: float = 0.0, backend: BackendName = "auto"
) -> OptimalSubsidy:
    """The least subsidy per dose that maximises W − λ·subsidy·Q at the equilibrium it induces.

    λ is `cost_of_funds`, the welfare lost in raising one unit of money. With market power in an
    epidemic, output often jumps past the first best. The better side of the jump is then returned.
    """
    firms, cost_of_funds = checked_firms(firms), COST_OF_FUNDS.check("cost_of_funds", cost_of_funds)
    solver, share = MarketSolver(market, backend), market_share(firms)
    industry, cost, harm = Industry(solver, share), market.relative_cost, market.harm
    plan, unaided = planned(solver), industry.equilibria(cost)[0]
    jumps = jumps_beyond(industry, unaided)
    paid, outcome, jump = best_subsidy(industry, unaided, jumps, cost_of_funds)

    witness = Witness(market)
    checks = [witness.subsidy(outcome, paid, share, cost_of_funds), witness.first_best(plan)]
    coverage, best = coverage_at(market, outcome), coverage_at(market, plan)
    attains = abs(coverage - best) <= _SAME_COVERAGE
    if market.harm_spread and coverage == 1 and not market.eradicable:
        # The last person values a dose at 0, and marginal revenue there has no floor.
        attains = attains and not (share and paid and jump is None)
        paid = paid if share or cost_of_funds else cost

    unaided_coverage = coverage_at(market, unaided)
    profit = market.pool * unaided_coverage * harm * float(unaided.price - cost) if share else 0.0
    outlay, welfare = harm * float(paid) * market.pool * coverage, welfare_at(market, outcome.loss)
    return OptimalSubsidy(
        subsidy=harm * float(paid),
        coverage=coverage,
        welfare=welfare,
        outlay=outlay,
        net_welfare=welfare - cost_of_funds * outlay,
        first_best_coverage=best,
        first_best_welfare=welfare_at(market, plan.loss),
        attains_first_best=attains,
        jump_side=None if jump is None else "before" if outcome is jump.low else "after",
        unaided_coverage=unaided_coverage,
        unaided_welfare=welfare_at(market, unaided.loss),
        unaided_profit=profit + 0.0,
        bulk_purchase_outlay=market.cost * market.pool * best + profit,
        jumps=tuple(
            OutputJump(
                subsidy=harm * max(cost - float(each.net_cost), 0.0),
                before=coverage_at(market, each.low),
                after=coverage_at(market, each.high),
            )
            for each in jumps
        ),
        optimality="global",
        solver=solver.report,
        benchmark=worst(checks),
        inputs={"market": market, "firms": firms, "cost_of_funds": cost_of_funds},
    )

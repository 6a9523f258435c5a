"""`optimal_subsidy`: the best subsidy per dose, and the market that it induces."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pandas as pd

from vaxopt.declaration.common import BackendInput
from vaxopt.declaration.inputs import about
from vaxopt.declaration.question import question
from vaxopt.display.charts import Charts
from vaxopt.display.summary import Summary, Table
from vaxopt.display.text import format_amount, format_value
from vaxopt.markets import wording
from vaxopt.markets.analysis import PopulationAnalysis, rows_of
from vaxopt.markets.charts import subsidised_coverage_chart, subsidised_welfare_chart
from vaxopt.markets.inputs import (
    AnyMarketInput,
    CostOfFunds,
    Firms,
    FirmsInput,
    market_shares,
)
from vaxopt.markets.search.basins import firsts
from vaxopt.markets.search.government import Government
from vaxopt.markets.search.industry import Industry
from vaxopt.markets.search.jumps import Stretches, stretches_from
from vaxopt.markets.together import CHAIN, alone, together
from vaxopt.markets.wording import percent
from vaxopt.models.market import MONEY, Market
from vaxopt.results.result import Result

_SAME_COVERAGE = 1e-7
_PROOF = (
    "Global optimum. The market's response to every subsidy was traced, with any jump in output. "
    "IPOPT solved each jump and each peak of welfare, and the best was taken."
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
    welfare_gain: float
    outlay: float
    net_welfare: float
    first_best_coverage: float
    first_best_welfare: float
    attains_first_best: bool
    budget_binds: bool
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
        if self.budget_binds:
            return f"The budget is spent before the first best of {best} is reached."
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


def best_subsidies(
    analysis: PopulationAnalysis,
    firms: Sequence[Firms],
    cost_of_funds: Sequence[float],
    budget: Sequence[float | None],
) -> list[OptimalSubsidy]:
    demand, harm, pool, share = analysis.demand, analysis.harm, analysis.pool, market_shares(firms)
    funds, limit = np.array(cost_of_funds), np.array([np.inf if x is None else x for x in budget])
    industry, plan = Industry(analysis.solver, share), analysis.plan
    found = industry.equilibria(demand.cost)
    unaided = found[firsts(found.row)]
    stretches = stretches_from(industry, unaided)
    choice = Government(industry, funds, limit / harm / pool).best_subsidy(stretches)

    outcome, paid = choice.outcome, harm * choice.subsidy
    benchmarks = analysis.subsidy_benchmarks(outcome, paid, firms, funds, limit)
    coverage, best = demand.coverage(outcome), demand.coverage(plan)
    # With unequal harm the last person values a dose at 0, and marginal revenue has no floor.
    to_the_last = (demand.spread > 0) & (coverage == 1) & (demand.each("eradicable") == 0)
    endless = to_the_last & (share > 0) & (paid > 0) & ~(choice.before_jump | choice.after_jump)
    is_free = to_the_last & (share == 0) & (funds == 0) & (analysis.dose_cost * pool <= limit)
    paid = np.where(is_free, analysis.dose_cost, paid)

    unaided_coverage, outlay = demand.coverage(unaided), paid * pool * coverage
    profit = pool * unaided_coverage * harm * (unaided.price - demand.cost) * (share > 0) + 0.0
    sides = np.where(choice.after_jump, "after", np.array(None))
    columns = analysis.evidence(benchmarks, analysis.plan_benchmarks) | {
        "subsidy": paid,
        "coverage": coverage,
        "welfare": analysis.welfare(outcome),
        "welfare_gain": analysis.welfare_gain(outcome),
        "outlay": outlay,
        "net_welfare": analysis.welfare(outcome) - funds * outlay,
        "first_best_coverage": best,
        "first_best_welfare": analysis.welfare(plan),
        "attains_first_best": (abs(coverage - best) <= _SAME_COVERAGE) & ~endless,
        "budget_binds": choice.budget_binds,
        "jump_side": np.where(choice.before_jump, "before", sides),
        "unaided_coverage": unaided_coverage,
        "unaided_welfare": analysis.welfare(unaided),
        "unaided_profit": profit,
        "bulk_purchase_outlay": analysis.dose_cost * pool * best + profit,
        "jumps": _jumps(analysis, stretches),
    }
    return [OptimalSubsidy(**fields) for fields in rows_of(columns)]


def _jumps(analysis: PopulationAnalysis, stretches: Stretches) -> list[tuple[OutputJump, ...]]:
    row, at = stretches.start.row, np.flatnonzero(stretches.jumps)
    before, after = map(analysis.demand.coverage, (stretches.stop[at], stretches.start[at + 1]))
    figures = np.array([analysis.harm[row[at]] * stretches.least[at + 1], before, after])
    jumps: list[tuple[OutputJump, ...]] = [()] * len(analysis.harm)
    for market, jump in zip(row[at], figures.T.tolist(), strict=True):
        jumps[market] += (OutputJump(*jump),)
    return jumps


@question(chain=CHAIN, together=together(best_subsidies))
def optimal_subsidy(
    market: AnyMarketInput,
    *,
    firms: FirmsInput = 1,
    cost_of_funds: CostOfFunds = 0.0,
    budget: Annotated[
        float | None,
        MONEY,
        about(
            "The most that the subsidies may cost in all. For an endemic disease or an epidemic it "
            "is money per head of the population. Left out, there is no limit.",
            unit="money",
        ),
    ] = None,
    backend: BackendInput = "auto",
) -> OptimalSubsidy:
    """The least subsidy per dose that maximises W − λ·subsidy·Q at the equilibrium it induces.

    λ is `cost_of_funds`, and the outlay subsidy·Q stays within the `budget`. With market power in
    an epidemic, output often jumps past the first best. The better side of the jump is returned.
    """
    inputs = {"firms": firms, "cost_of_funds": cost_of_funds, "budget": budget}
    return alone(best_subsidies, market, backend, **inputs)

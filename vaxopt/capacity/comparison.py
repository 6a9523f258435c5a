"""The planner beside the monopolist."""

from dataclasses import dataclass

import pandas as pd

from vaxopt.capacity.charts import choice_charts
from vaxopt.capacity.questions import optimal_capacity
from vaxopt.capacity.results import OptimalCapacity, assumptions
from vaxopt.display.charts import Charts
from vaxopt.display.summary import Summary, Table
from vaxopt.display.text import format_amount
from vaxopt.models.investment import INVESTORS
from vaxopt.models.pandemic import Pandemic
from vaxopt.results.evidence import weakest, worst
from vaxopt.results.result import Result
from vaxopt.solvers.backend import BackendName


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class InvestorComparison(Result):
    """`welfare_loss` is the planner's expected welfare gain less that of the monopolist's plant."""

    question = "compare_investors"

    planner_capacity: float
    monopolist_capacity: float
    welfare_loss: float
    welfare_loss_share: float
    planner: OptimalCapacity
    monopolist: OptimalCapacity

    def to_frame(self) -> pd.DataFrame:
        """One row an investor."""
        rows = pd.DataFrame([self.planner.scalars(), self.monopolist.scalars()])
        return rows.assign(welfare_loss=[0.0, self.welfare_loss]).set_index("investor")

    def charts(self) -> Charts:
        return choice_charts({"Planner": self.planner, "Monopolist": self.monopolist})

    def summary(self) -> Summary:
        planner, firm = self.planner, self.monopolist
        columns = pd.DataFrame({"Planner": planner.figures(), "Monopolist": firm.figures()})
        loss = f"{format_amount(self.welfare_loss)} in expected welfare"
        verdict = f"Monopoly costs {loss}, {100 * self.welfare_loss_share:.3g}% of the gain."
        proofs = [f"{each.investor.title()}. {each.proof()}" for each in (planner, firm)]
        return Summary(
            title=f"Investment in capacity{', run flexibly' if firm.flexible else ''}",
            finding=f"The planner {planner.choice()}. The monopolist {firm.choice()}. "
            + (verdict if self.welfare_loss else "Monopoly costs nothing."),
            proof=firm.proof() if firm.proof() == planner.proof() else " ".join(proofs),
            tables=[Table("Planner and monopolist", columns)],
            notes=list(dict.fromkeys([*planner.notes(), *firm.notes()])),
            assumptions=assumptions(flexible=firm.flexible),
        )


def compare_investors(
    pandemic: Pandemic, *, flexible: bool = False, backend: BackendName = "auto"
) -> InvestorComparison:
    """`optimal_capacity` for the planner and the monopolist, and the welfare lost to monopoly."""
    planner, firm = (
        optimal_capacity(pandemic, investor=investor, flexible=flexible, backend=backend)
        for investor in INVESTORS
    )
    best = planner.expected_welfare_gain
    loss = best - firm.expected_welfare_gain
    loss = 0.0 if abs(loss) <= 1e-9 * best else loss  # the same plant, but for rounding
    return InvestorComparison(
        planner_capacity=planner.capacity,
        monopolist_capacity=firm.capacity,
        welfare_loss=loss,
        welfare_loss_share=loss / best if best else 0.0,
        planner=planner,
        monopolist=firm,
        optimality=weakest([planner.optimality, firm.optimality]),
        solver=planner.solver.including([firm.solver]),
        benchmark=worst([planner.benchmark, firm.benchmark]),
        inputs={"pandemic": pandemic, "flexible": flexible},
    )

"""`compare_markets`: the planner beside each market structure."""

from dataclasses import dataclass

import pandas as pd

from vaxopt.display.charts import Charts
from vaxopt.display.summary import Summary, Table
from vaxopt.display.text import format_value
from vaxopt.markets import wording
from vaxopt.markets.charts import benefits_chart
from vaxopt.markets.outcomes import Equilibrium, FirstBest, Outcome, equilibrium, first_best
from vaxopt.markets.wording import percent
from vaxopt.models.market import Firms, Market, checked_firms
from vaxopt.results.evidence import worst
from vaxopt.results.result import Result
from vaxopt.solvers.backend import BackendName

_REGIMES = {
    "LR1": "the disease dies out unaided",
    "LR2": "the risk is too low for anybody to buy",
    "LR3": "some buy, but not all",
    "LR4": "all buy under competition, but not under monopoly",
    "LR5": "all buy, even under monopoly",
    "SR1": "nobody finds a dose worth its cost",
    "SR2": "some buy, but not all",
    "SR3": "all buy under competition, but not under monopoly",
    "SR4": "all buy under competition, and the last dose would pay a monopolist too",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MarketComparison(Result):
    """`cournot` is None where the number of firms adds nothing to competition and monopoly."""

    question = "compare_markets"

    regime: str | None
    planner: FirstBest
    competition: Equilibrium
    cournot: Equilibrium | None
    monopoly: Equilibrium

    def outcomes(self) -> dict[str, Outcome]:
        """Each outcome under its label, the planner first."""
        cournot = {f"{self.cournot.inputs['firms']:,} firms": self.cournot} if self.cournot else {}
        ideal = {"Planner": self.planner, "Competition": self.competition}
        return {**ideal, **cournot, "Monopoly": self.monopoly}

    def to_frame(self) -> pd.DataFrame:
        """One row an outcome."""
        rows = {label: outcome.scalars() for label, outcome in self.outcomes().items()}
        frame = pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="outcome"))
        return frame[list(self.monopoly.scalars())]

    def charts(self) -> Charts:
        return {"benefits": lambda: benefits_chart(self.inputs["market"], self.outcomes())}

    def summary(self) -> Summary:
        market, subsidy = self.inputs["market"], self.inputs["subsidy"]
        markets = [each for each in (self.competition, self.cournot, self.monopoly) if each]
        *first, last = (
            f"{percent(each.coverage)} with {wording.sellers(each.inputs['firms'])}"
            for each in markets
        )
        aid = f"Subsidised by {format_value(subsidy)} a dose, the" if subsidy else "The"
        columns = pd.DataFrame({name: each.figures() for name, each in self.outcomes().items()})
        table = columns.reindex(list(self.monopoly.figures())).fillna("-")
        notes = [note for each in markets for note in each.notes()]
        if self.regime:
            notes.append(f"Regime {self.regime}: without a subsidy, {_REGIMES[self.regime]}.")
        return Summary(
            title=f"Vaccine market: {wording.disease(market)}",
            finding=f"The planner vaccinates {percent(self.planner.coverage)} of "
            f"{wording.buyers(market)}. {aid} market covers {', '.join(first)} and {last}.",
            tables=[Table("Outcomes", table)],
            notes=notes,
            proof=f"Planner. {wording.PLANNER_PROOF} Firms. {wording.EQUILIBRIUM_PROOF}",
            assumptions=wording.assumptions(market),
        )


def compare_markets(
    market: Market, *, firms: Firms = 3, subsidy: float = 0.0, backend: BackendName = "auto"
) -> MarketComparison:
    """The first best beside competition, Cournot with that many `firms`, and monopoly."""
    firms = checked_firms(firms)
    structures: list[Firms] = ["competitive", firms, 1]
    found = {
        each: equilibrium(market, firms=each, subsidy=subsidy, backend=backend)
        for each in dict.fromkeys(structures)
    }
    planner = first_best(market, backend=backend)
    return MarketComparison(
        regime=planner.regime,
        planner=planner,
        competition=found["competitive"],
        cournot=found[firms] if len(found) == 3 else None,
        monopoly=found[1],
        optimality="global",
        solver=planner.solver.including(each.solver for each in found.values()),
        benchmark=worst(each.benchmark for each in found.values()),
        inputs={"market": market, "firms": firms, "subsidy": found[1].inputs["subsidy"]},
    )

"""`first_best` and `equilibrium`."""

from dataclasses import dataclass
from typing import Any

from vaxopt.display.charts import Charts
from vaxopt.display.summary import Summary
from vaxopt.display.text import format_value
from vaxopt.markets import wording
from vaxopt.markets.charts import benefits_chart
from vaxopt.markets.industry import Industry
from vaxopt.markets.planner import planned
from vaxopt.markets.solver import MarketSolver
from vaxopt.markets.units import coverage_at, outcome_fields, welfare_at
from vaxopt.markets.witness import Witness
from vaxopt.markets.wording import percent
from vaxopt.models.market import MONEY, Firms, Market, checked_firms, market_share, net_cost
from vaxopt.results.evidence import worst
from vaxopt.results.result import Result
from vaxopt.solvers.backend import BackendName


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Outcome(Result):
    """A market at one coverage. Marginal values are per dose, and 0 once the disease is gone.

    `infection_risk` is that of an unprotected person. `prevalence` is None in an epidemic.
    `regime` is the papers' label of the unsubsidised market: LR1 to LR5, or SR1 to SR4.
    """

    coverage: float
    quantity: float
    infection_risk: float
    prevalence: float | None
    welfare: float
    marginal_private_benefit: float
    marginal_social_benefit: float
    marginal_externality: float
    regime: str | None

    def figures(self) -> dict[str, str]:
        shares = {
            "Coverage": self.coverage,
            "Risk if unprotected": self.infection_risk,
            "Prevalence": self.prevalence,
        }
        money = {
            "Private benefit of a dose": self.marginal_private_benefit,
            "Social benefit of a dose": self.marginal_social_benefit,
            "Welfare": self.welfare,
        }
        figures = {label: percent(value) for label, value in shares.items() if value is not None}
        return figures | {label: format_value(value) for label, value in money.items()}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FirstBest(Outcome):
    """The least coverage that maximises welfare."""

    question = "first_best"

    def charts(self) -> Charts:
        return {"benefits": lambda: benefits_chart(self.inputs["market"], {"Planner": self})}

    def summary(self) -> Summary:
        market = self.inputs["market"]
        ends = ", which ends the disease" if self.coverage and not self.infection_risk else ""
        return Summary(
            title=f"First best: {wording.disease(market)}",
            finding=f"The planner vaccinates {percent(self.coverage)} of "
            f"{wording.buyers(market)}{ends}.",
            figures=self.figures(),
            proof=wording.PLANNER_PROOF,
            assumptions=wording.assumptions(market),
        )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Equilibrium(Outcome):
    """The lowest symmetric equilibrium. `all_coverages` lists them all.

    `profit` is the industry's, subsidy included. Welfare = `consumer_surplus` + `profit` − the
    subsidy's outlay. `consumer_gain` is the part of that surplus which the vaccine brings, to
    buyers and others alike. `welfare_loss` is the shortfall from the first best.
    """

    question = "equilibrium"

    price: float | None
    profit: float
    consumer_surplus: float
    consumer_gain: float
    welfare_loss: float
    first_best_coverage: float
    all_coverages: tuple[float, ...]

    def figures(self) -> dict[str, str]:
        money = {"Welfare lost": self.welfare_loss, "Price": self.price, "Profit": self.profit}
        return super().figures() | {label: format_value(value) for label, value in money.items()}

    def notes(self) -> list[str]:
        if len(self.all_coverages) == 1:
            return []
        *lower, highest = map(percent, self.all_coverages)
        return [
            f"With {wording.sellers(self.inputs['firms'])} there are {len(lower) + 1} equilibria, "
            f"covering {', '.join(lower)} and {highest}. The lowest is shown."
        ]

    def charts(self) -> Charts:
        name = wording.sellers(self.inputs["firms"])
        marked = {name[0].upper() + name[1:]: self}
        return {"benefits": lambda: benefits_chart(self.inputs["market"], marked)}

    def summary(self) -> Summary:
        market, firms, subsidy = (self.inputs[name] for name in ("market", "firms", "subsidy"))
        aid = f" and a subsidy of {format_value(subsidy)} a dose" if subsidy else ""
        sales = (
            f"{percent(self.coverage)} of {wording.buyers(market)} buy at a price of "
            + format_value(self.price)
        )
        return Summary(
            title=f"Equilibrium: {wording.disease(market)}",
            finding=f"With {wording.sellers(firms)}{aid}, "
            f"{sales if self.coverage else 'nobody buys'}. "
            f"The planner would vaccinate {percent(self.first_best_coverage)}.",
            figures=self.figures(),
            notes=self.notes(),
            proof=wording.EQUILIBRIUM_PROOF if market_share(firms) else wording.COMPETITION_PROOF,
            assumptions=wording.assumptions(market),
        )


def first_best(market: Market, *, backend: BackendName = "auto") -> FirstBest:
    """The least coverage x that maximises welfare, W = B − C·[HΦ(x)(1 − θx) + cx], globally."""
    solver = MarketSolver(market, backend)
    plan, witness = planned(solver), Witness(market)
    return FirstBest(
        **outcome_fields(market, plan),
        regime=witness.regime,
        optimality="global",
        solver=solver.report,
        benchmark=witness.first_best(plan),
        inputs={"market": market},
    )


def equilibrium(
    market: Market, *, firms: Firms = 1, subsidy: float = 0.0, backend: BackendName = "auto"
) -> Equilibrium:
    """The market with `firms` Cournot firms or "competitive" supply, and a subsidy per dose.

    Each firm maximises (P − c + subsidy)·own output, given the others' output. A root of
    P + xP′/n = c − subsidy, or a corner, counts only if no firm gains from any other output.
    Under competition the price is c − subsidy, but not below 0.
    """
    firms, subsidy = checked_firms(firms), MONEY.check("subsidy", subsidy)
    solver, share = MarketSolver(market, backend), market_share(firms)
    net = net_cost(market, share, subsidy)
    found = Industry(solver, share).equilibria(net)
    lowest, plan, witness = found[0], planned(solver), Witness(market)

    fields: dict[str, Any] = outcome_fields(market, lowest, sold=bool(share or net))
    quantity, welfare = fields["quantity"], fields["welfare"]
    price = fields["marginal_private_benefit"] if share else max(market.cost - subsidy, 0.0)
    profit = (price - (market.cost - subsidy)) * quantity + 0.0
    surplus = welfare - profit + subsidy * quantity
    return Equilibrium(
        **fields,
        regime=witness.regime,
        price=price if quantity else None,
        profit=profit,
        consumer_surplus=surplus,
        consumer_gain=surplus - welfare_at(market, solver.scan.loss[0]) if quantity else 0.0,
        welfare_loss=max(market.pool * market.harm * float(lowest.loss - plan.loss), 0.0),
        first_best_coverage=coverage_at(market, plan),
        all_coverages=tuple(coverage_at(market, each) for each in found),
        optimality="global",
        solver=solver.report,
        benchmark=worst([witness.equilibrium(lowest, share, net), witness.first_best(plan)]),
        inputs={"market": market, "firms": firms, "subsidy": subsidy},
    )

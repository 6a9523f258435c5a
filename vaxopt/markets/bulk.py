"""`bulk_purchase`: buying the first best outright, beside subsidising it."""

from dataclasses import dataclass

from vaxopt.display.summary import Summary
from vaxopt.display.text import format_value
from vaxopt.markets import wording
from vaxopt.markets.subsidy import optimal_subsidy
from vaxopt.markets.wording import percent
from vaxopt.models.market import Firms, Market
from vaxopt.results.result import Result
from vaxopt.solvers.backend import BackendName


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class BulkPurchase(Result):
    """The first-best `quantity` at `price` a dose. `saving` is `subsidy_outlay` − `outlay`."""

    question = "bulk_purchase"

    coverage: float
    quantity: float
    welfare: float
    price: float | None
    profit: float
    outlay: float
    subsidy_outlay: float
    subsidy_attains_first_best: bool
    saving: float

    def summary(self) -> Summary:
        market, firms = self.inputs["market"], self.inputs["firms"]
        misses = "" if self.subsidy_attains_first_best else ", and misses the first best"
        money = {"Price": self.price, "Firms' profit": self.profit, "Welfare": self.welfare}
        return Summary(
            title=f"Bulk purchase with {wording.sellers(firms)}: {wording.disease(market)}",
            finding=f"Buying doses for {percent(self.coverage)} of {wording.buyers(market)} costs "
            f"{format_value(self.outlay)}. The best subsidy costs "
            f"{format_value(self.subsidy_outlay)}{misses}.",
            figures={label: format_value(value) for label, value in money.items()},
            proof=wording.PLANNER_PROOF,
            assumptions=wording.assumptions(market),
        )


def bulk_purchase(
    market: Market, *, firms: Firms = 1, backend: BackendName = "auto"
) -> BulkPurchase:
    """Buy the first-best quantity Q, leaving the firms their unaided profit: cQ + that profit."""
    policy = optimal_subsidy(market, firms=firms, backend=backend)
    quantity, outlay = market.pool * policy.first_best_coverage, policy.bulk_purchase_outlay
    return BulkPurchase(
        coverage=policy.first_best_coverage,
        quantity=quantity,
        welfare=policy.first_best_welfare,
        price=outlay / quantity if quantity else None,
        profit=policy.unaided_profit,
        outlay=outlay,
        subsidy_outlay=policy.outlay,
        subsidy_attains_first_best=policy.attains_first_best,
        saving=policy.outlay - outlay,
        optimality="global",
        solver=policy.solver,
        benchmark=policy.benchmark,
        inputs={"market": market, "firms": policy.inputs["firms"]},
    )

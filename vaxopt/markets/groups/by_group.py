"""`optimal_subsidy` with a subsidy for each group: the figures that replace the uniform ones."""

import numpy as np

from vaxopt.markets.analysis import Columns
from vaxopt.markets.groups.analysis import GroupsAnalysis
from vaxopt.markets.groups.demand import same_coverage
from vaxopt.markets.groups.response import buying_at, price_fall
from vaxopt.markets.groups.subsidies import Offer, best_offer, supporting
from vaxopt.markets.search.curve import Curve
from vaxopt.numerics.arrays import Floats

_LOCAL = (
    "Local optimum. IPOPT solved for the subsidies from several starts, and the best was taken. "
    "They do at least as well as the best subsidy that is the same for all."
)
_MISSED = (
    "The coverages that these subsidies aim at are an equilibrium, but buyers who start from "
    "today's risk settle at another. That one is shown, and other subsidies may do better."
)


def subsidised_by_group(
    analysis: GroupsAnalysis, uniform: Curve, paid: float, cost_of_funds: float, budget: float
) -> tuple[Curve, Floats, Columns]:
    """The market, each group's subsidy and the evidence. Money is in units of the mean harm.

    `uniform` is the market under the best subsidy for all, which is `paid`.
    """
    demand, groups = analysis.demand, analysis.demand.groups
    evidence = analysis.prove_plan()
    offer = supporting(demand.state_of(analysis.plan))
    if offer.outlay > budget or (cost_of_funds and offer.outlay):
        same_for_all = Offer(np.full(len(groups), groups.cost - paid), demand.state_of(uniform))
        offer = best_offer(analysis.planner, offer, same_for_all, cost_of_funds, budget)
        evidence = {"optimality": "local", "_proof": _LOCAL}
    # The prices support those coverages, but buyers start from the risk that there is today.
    reached = buying_at(groups, price_fall(offer.price), demand.nobody.log_exposure)
    if same_coverage(offer.state, reached):
        return demand.off_curve(offer.state), offer.subsidy, evidence
    return demand.off_curve(reached), offer.subsidy, {"optimality": "local", "_proof": _MISSED}

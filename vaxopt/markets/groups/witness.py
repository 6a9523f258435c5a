"""The benchmarks of a market of groups. Each scores an answer apart, in the user's money.

They are given the table and the question's inputs as the user wrote them, and the answer.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from vaxopt.analytic.market_group_values import GroupTerms, GroupValues
from vaxopt.numerics.arrays import Floats
from vaxopt.results.evidence import Benchmark, deviation

_NEARBY = np.exp(np.outer([-1, 1], [1e-3, 4e-3, 0.015, 0.05]).ravel())


class GroupClaim(NamedTuple):
    """What the solver says of each group, whose coverage is N(`rank`)."""

    rank: Floats
    risk: Floats
    externality: Floats
    welfare_gain: float


class GroupWitness:
    def __init__(self, terms: GroupTerms) -> None:
        self._terms, self._harm_at_stake = terms, float(terms.pool @ terms.harm)

    def values(self, claim: GroupClaim) -> Benchmark:
        exact = self._terms.at(claim.rank)
        size = np.maximum(exact.externality, self._terms.harm.max())
        return _benchmark(
            "the groups' final size",
            deviation(claim.welfare_gain, exact.welfare_gain, 1e-2 * self._harm_at_stake),
            *(abs(claim.risk - exact.risk) / np.maximum(exact.risk, 1e-6)),
            *(abs(claim.externality - exact.externality) / size),
        )

    def planner(self, claim: GroupClaim) -> Benchmark:
        """In each group the last dose is worth its cost, or else nobody or everybody has one."""
        terms, exact = self._terms, self._terms.at(claim.rank)
        benefit = exact.private_benefit + exact.externality
        pull = (benefit - terms.cost) / np.maximum(benefit + terms.cost, terms.harm.max())
        move = (exact.coverage + pull).clip(0, 1) - exact.coverage
        return _benchmark("the planner's first-order conditions", *abs(move[terms.pool > 0]))

    def buyers(self, claim: GroupClaim, price: Any) -> Benchmark:
        """Just those buy to whom a dose is worth its `price`."""
        exact = self._terms.at(claim.rank)
        wanted = ndtr(self._terms.last_rank(exact.risk, price))
        return _benchmark("each buyer's choice", *abs(exact.coverage - wanted))

    def firms(self, claim: GroupClaim, price: float, firms: int, subsidy: float) -> Benchmark:
        """Given the others' output, no firm earns more by moving the market to another price."""
        terms, here = self._terms, self._terms.at(claim.rank)
        net_cost, output = terms.cost - subsidy, here.doses / firms
        gains = []
        for other_price, there in self._alternatives(price, here):
            if (other_output := output + there.doses - here.doses) >= 0:
                gain = (other_price - net_cost) * other_output - (price - net_cost) * output
                doses = output + other_output + 1e-3 * terms.pool.sum()
                gains.append(gain / (price + abs(net_cost) + 1e-9 * terms.cost) / doses)
        return _benchmark("each firm's best response", *gains)

    def government(
        self, claim: GroupClaim, subsidy: float, cost_of_funds: float, budget: float
    ) -> Benchmark:
        """Under competition, the `subsidy` is affordable, and no other that is does better."""
        cost, here = self._terms.cost, self._terms.at(claim.rank)
        net_gain, gains = here.welfare_gain - cost_of_funds * subsidy * here.doses, []
        for price, there in self._alternatives(cost - subsidy, here):
            if 0 <= (outlay := (cost - price) * there.doses) <= budget:
                gains.append(there.welfare_gain - cost_of_funds * outlay - net_gain)
        errors = np.array([*gains, subsidy * here.doses - budget]) / (1e-2 * self._harm_at_stake)
        return _benchmark("other subsidies", *errors)

    def _alternatives(self, price: float, here: GroupValues) -> list[tuple[float, GroupValues]]:
        """The whole demand curve, and prices close to this one."""
        nearby = [(x, self._terms.sold_at(x, here.risk)) for x in price * _NEARBY if x > 0]
        return [*self._curve, *((x, there) for x, there in nearby if there)]

    @cached_property
    def _curve(self) -> list[tuple[float, GroupValues]]:
        return list(self._terms.demand_curve())


def _benchmark(source: str, *errors: float) -> Benchmark:
    return Benchmark(source, float(np.max([0.0, *errors])), checks="value")

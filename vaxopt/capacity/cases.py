"""Campaigns, plants and their subsidies, against the error-function solution."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.optimize import brentq

from vaxopt.analytic.campaign import fixed_rate
from vaxopt.analytic.capacity import Accounts
from vaxopt.capacity.questions import campaign, optimal_capacity
from vaxopt.capacity.search import LARGEST, SMALLEST
from vaxopt.capacity.subsidy import Instrument, capacity_subsidy
from vaxopt.models.investment import Investor
from vaxopt.models.pandemic import Pandemic
from vaxopt.results.case import Case

_SWEDEN = Pandemic.preset("sweden")
_WELFARE, _PROFIT = "expected_welfare_gain", "expected_profit"
_OBJECTIVES: dict[Investor, str] = {"planner": _WELFARE, "monopolist": _PROFIT}


def cases() -> Iterator[Case]:
    for capacity in (0.001, 0.01):
        outcome = fixed_rate(_SWEDEN, capacity)._asdict()
        ask = partial(campaign, _SWEDEN, capacity=capacity)
        for figure in ("campaign_end", "first_price"):
            name = f"{figure.replace('_', ' ').capitalize()}, {capacity}"
            yield Case("Campaigns, by capacity", name, ask, figure, outcome[figure].item())

    pandemics = {
        "Sweden": _SWEDEN,
        "Cheap": _SWEDEN.replace(capacity_cost=1.47e9),
        "No plant": _SWEDEN.replace(income=5.79e5),
    }
    case = partial(Case, "Capacity: the investor's expected gain")
    for label, pandemic in pandemics.items():
        for investor, figure in _OBJECTIVES.items():
            choose = partial(optimal_capacity, pandemic, investor=investor)
            yield case(f"{label}, {investor}", choose, figure, _best(pandemic, figure))
    # Doses are so cheap that the planner runs flat out, and gains nothing from flexibility.
    flexible = partial(optimal_capacity, _SWEDEN, flexible=True)
    yield case("Sweden, flexible", flexible, _WELFARE, _best(_SWEDEN, _WELFARE))

    # The firm's marginal profit is linear in either subsidy, and must be 0 at the planner's plant.
    target = brentq(partial(_slope, Accounts(_SWEDEN), _WELFARE), 0.01, 0.1)
    unaided = _slope(Accounts(_SWEDEN), _PROFIT, target)
    trials: dict[Instrument, float] = {"capital": 1, "dose": _SWEDEN.income / _SWEDEN.discount_rate}
    for instrument, amount in trials.items():
        aided = _slope(Accounts(_SWEDEN, **{f"{instrument}_subsidy": amount}), _PROFIT, target)
        subsidise = partial(capacity_subsidy, _SWEDEN, instrument=instrument)
        subsidy = amount * unaided / (unaided - aided)
        yield Case(
            "Capacity with a government", f"Sweden, {instrument}", subsidise, "subsidy", subsidy
        )


def _best(pandemic: Pandemic, figure: str) -> float:
    return Accounts(pandemic).best(figure, SMALLEST, LARGEST)


def _slope(accounts: Accounts, figure: str, capacity: float) -> float:
    """A central difference in capacity."""
    both = capacity * np.array([1 - 1e-4, 1 + 1e-4])
    values = accounts.figures(both, fixed_rate(accounts.pandemic, both))[figure]
    return float((values[1] - values[0]) / (both[1] - both[0]))

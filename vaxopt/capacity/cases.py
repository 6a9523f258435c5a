"""Campaigns, plants and their subsidies, against the error-function solution."""

from collections.abc import Iterator
from functools import partial

from scipy.optimize import brentq

from vaxopt.analytic.campaign import fixed_rate
from vaxopt.analytic.capacity import Accounts
from vaxopt.capacity.questions import campaign, optimal_capacity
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

    for firms in (2, 5):
        rivals = partial(optimal_capacity, _SWEDEN, investor="cournot", firms=firms)
        total = Accounts(_SWEDEN, firms=firms).equilibrium(0.05, 1)
        yield Case("Capacity of rival plants", f"Sweden, {firms} firms", rivals, "capacity", total)

    # The firm's marginal profit is linear in either subsidy, and must be 0 at the planner's plant.
    target = brentq(partial(Accounts(_SWEDEN).marginal, _WELFARE), 0.01, 0.1)
    unaided = Accounts(_SWEDEN).marginal(_PROFIT, target)
    trials: dict[Instrument, tuple[float, float]] = {
        "capital": (1, 0),
        "dose": (0, _SWEDEN.income / _SWEDEN.discount_rate),
    }
    for instrument, amounts in trials.items():
        aided = Accounts(_SWEDEN, *amounts).marginal(_PROFIT, target)
        subsidise = partial(capacity_subsidy, _SWEDEN, instrument=instrument)
        subsidy = sum(amounts) * unaided / (unaided - aided)
        yield Case(
            "Capacity with a government", f"Sweden, {instrument}", subsidise, "subsidy", subsidy
        )


def _best(pandemic: Pandemic, figure: str) -> float:
    return Accounts(pandemic).best(figure)

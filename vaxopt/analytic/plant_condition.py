"""What must hold at the best plant for a programme, from the user's own figures."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vaxopt.numerics.arrays import Floats


def made_before(given: Mapping[str, Any], capacity: float) -> Floats:
    """The shots that a plant has made by the start of each period."""
    days = [k * given["period_days"] - given["lag_days"] for k in range(given["periods"])]
    return capacity * np.maximum(days, 0)


def mismatch(
    given: Mapping[str, Any],
    capacity: float,
    *,
    deliveries: Floats,
    shots: float,
    averted: float,
    gain: float,
    shadow_values: tuple[float, float],
) -> float:
    """How far a plant is from its conditions, as a share. `given` holds the question's inputs.

    It delivers what it has made, until all `shots` are there. Its `gain` adds up. Its marginal cost
    equals the expected worth of the extra deliveries. Their `shadow_values` are for one shot a day
    less and for one more: the two differ where limits meet, and then any cost between them fits.
    """
    made, so_far = made_before(given, capacity), np.cumsum(deliveries)
    supply = max(np.max(so_far - made), np.max(np.minimum(made, shots) - so_far)) / made[-1]

    chance, value, exponent = given["chance"], given["value"], given["cost_exponent"]
    size_cost = given["capacity_cost"] * capacity**exponent
    costs = given["fixed_cost"] + size_cost + chance * given["dose_cost"] * shots
    accounts = abs((gain + costs) / (chance * value * averted) - 1)

    returns = chance * value * np.array(shadow_values) / (exponent * size_cost / capacity)
    return float(max(supply, accounts, returns.min() - 1, 1 - returns.max()))

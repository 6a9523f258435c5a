"""The bound from pricing the doses.

At any price p ≥ 0, no allocation within the supply averts more than

    p × supply + Σ max (valueᵢ(doses) − p × doses)

The best price gives the concave envelope's bound. It is valid at every step on the way there.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vaxopt.allocation.curves import Box, Curves
from vaxopt.numerics.arrays import Floats

# With no more regions than this unsettled, demand is mostly jumps, and the chord finds a jump best.
_FEW = 4


@dataclass(frozen=True)
class _Demand:
    """What each region takes at a price."""

    price: float
    doses: Floats
    values: Floats


@dataclass(frozen=True)
class Relaxation:
    """A bound, and the demands just under and just over the supply."""

    bound: float
    under: _Demand
    over: _Demand

    def fill(self, curves: Curves, supply: float) -> tuple[Floats, float, int | None]:
        """A feasible allocation between the two demands, its value, and the stranded region."""
        under, over = self.under, self.over
        wanted = over.doses - under.doses
        queue = np.flatnonzero(wanted > 0)
        queue = queue[np.argsort(-wanted[queue], kind="stable")]
        doses, values = under.doses.copy(), under.values.copy()
        left, stranded = supply - doses.sum(), None
        # Largest first, passing over what does not fit, leaves the least to strand.
        while len(queue):
            served = queue[: np.searchsorted(np.cumsum(wanted[queue]), left, side="right")]
            doses[served], values[served] = over.doses[served], over.values[served]
            left -= wanted[served].sum()
            queue = queue[len(served) :]
            if len(too_large := queue[wanted[queue] > left]):
                stranded = int(too_large[np.argmin(wanted[too_large])])
            queue = queue[len(too_large) :]
        if pack := curves.pack_size:
            left = pack * round(left / pack)
        if stranded is None or left <= 0:
            return doses, float(values.sum()), None
        doses[stranded] += left
        values[stranded] = curves.value(np.array([stranded]), doses[[stranded]])[0]
        return doses, float(values.sum()), stranded


def relax(
    curves: Curves,
    box: Box,
    supply: float,
    *,
    precision: float,
    cutoff: float = -np.inf,
    first_prices: Sequence[float] = (),
) -> Relaxation:
    """Move the price until the bound is within a relative `precision`, or below `cutoff`."""
    under = _Demand(np.inf, box.lower, box.lower_value)
    over = _Demand(0.0, box.upper, box.upper_value)
    bound = float(over.values.sum())
    if over.doses.sum() <= supply:
        return Relaxation(bound, over, over)
    if under.doses.sum() >= supply:
        return Relaxation(float(under.values.sum()), under, under)

    hints, tried = list(first_prices), list[tuple[float, float]]()
    for _ in range(200):
        # Demand falls with the price, so a region that takes the same at both ends is settled.
        at = np.flatnonzero(over.doses != under.doses)
        chord = (over.values[at] - under.values[at]).sum() / (
            over.doses[at] - under.doses[at]
        ).sum()
        hints = [hint for hint in hints if over.price < hint < under.price]
        guesses = hints or (_secant(*tried[-2:]) if len(tried) > 1 and len(at) > _FEW else [])
        guesses = [guess for guess in guesses if over.price < guess < under.price]
        price = guesses[0] if guesses else min(max(float(chord), over.price), under.price)
        reachable = under.values.sum() + chord * (supply - under.doses.sum())

        demand = _Demand(price, under.doses.copy(), under.values.copy())
        demand.doses[at], demand.values[at] = curves.respond(at, price, box)
        left = supply - demand.doses.sum()
        tried.append((price, float(left)))
        priced = float(demand.values.sum() + price * left)
        bound = min(bound, priced)
        stalled = price in (over.price, under.price)
        under, over = (demand, over) if left >= 0 else (under, demand)
        if bound <= cutoff or stalled or (not hints and priced - reachable <= precision * bound):
            break
    return Relaxation(bound, under, over)


def _secant(before: tuple[float, float], last: tuple[float, float]) -> list[float]:
    """From two pairs of (price, doses left), the price that leaves none, if they are closing in."""
    (earlier_price, earlier_left), (price, left) = before, last
    if abs(left) >= 0.9 * abs(earlier_left):
        return []
    return [price - left * (price - earlier_price) / (left - earlier_left)]

"""Which of many amounts come closest to a total, without passing it."""

import numpy as np
from numpy.typing import NDArray

from vaxopt.numerics.arrays import Floats

# Every subset of this many of the smallest amounts is tried, as two halves of 65,536 sums.
_TRIED = 32


def closest_subset(amounts: Floats, total: float) -> NDArray[np.bool_]:
    """Exact for up to 32 amounts, by meeting in the middle (Horowitz and Sahni, 1974)."""
    order = np.argsort(amounts, kind="stable")
    small, chosen = order[:_TRIED], np.zeros(len(amounts), dtype=bool)
    # The large amounts leave about half of what the small ones add up to: most subsets lie there.
    middle = amounts[small].sum() / 2
    for large in order[_TRIED:][::-1]:
        if amounts[large] <= total - middle / 2 and total > 1.5 * middle:
            chosen[large], total = True, total - amounts[large]

    halves = small[::2], small[1::2]
    first, second = (_sums(amounts[half]) for half in halves)
    rank = np.argsort(second, kind="stable")
    partner = rank[np.maximum(np.searchsorted(second[rank], total - first, side="right") - 1, 0)]
    best = int(np.argmax(np.where(first <= total, first + second[partner], -1)))
    for half, bits in zip(halves, (best, partner[best]), strict=True):
        chosen[half] = (bits >> np.arange(len(half))) & 1
    return chosen


def _sums(amounts: Floats) -> Floats:
    """The sum of each subset, at the position whose bits name its members."""
    sums = np.zeros(1)
    for amount in amounts:
        sums = np.concatenate([sums, sums + amount])
    return sums

"""Where on a scanned curve an optimum or an equilibrium lies."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from vaxopt.numerics.arrays import Floats

ROUNDING = 1e-13
# Objectives this close, relative to their size, are equal: the lower coverage is taken.
_TIE = 1e-12

Candidate = TypeVar("Candidate")


class Basin(NamedTuple):
    """Positions that hold one solution. `falling`: the slope there goes from above 0 to below."""

    low: float
    start: float
    high: float
    falling: bool = True

    @classmethod
    def at(cls, position: float, falling: bool = True) -> Self:
        return cls(position, position, position, falling)

    @property
    def pinned(self) -> bool:
        return self.low == self.high


def basins(positions: Floats, slope: Floats, size: Any = 0.0) -> list[Basin]:
    """The roots of `slope`, and each end that it points to, in order.

    `size` is that of the slope's terms. A slope lost in their rounding counts as 0.
    """
    signs = np.concatenate([[1], np.sign(slope) * (np.abs(slope) > ROUNDING * size), [-1]])
    found = []
    for i in np.flatnonzero((signs[:-1] != signs[1:]) & (signs[:-1] != 0)).tolist():
        falling = bool(signs[i] > 0)
        if i in (0, len(positions)) or signs[i + 1] == 0:
            found.append(Basin.at(positions[min(i, len(positions) - 1)], falling))
            continue
        low, width = positions[i - 1], positions[i] - positions[i - 1]
        start = low + width * slope[i - 1] / (slope[i - 1] - slope[i])
        # A little slack, so that a root beside a node does not lie on a bound.
        found.append(Basin(low - width / 100, start, low + width * 1.01, falling))
    return found


def peaks(positions: Floats, slope: Floats, size: Any = 0.0) -> list[Basin]:
    """The basins of the local maxima of a function with this slope."""
    return [basin for basin in basins(positions, slope, size) if basin.falling]


def first_lowest(candidates: Sequence[Candidate], loss: Callable[[Candidate], float]) -> Candidate:
    least = min(map(loss, candidates))
    return next(each for each in candidates if loss(each) <= least + _TIE * abs(least))

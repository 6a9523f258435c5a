"""Where on a scanned curve an optimum or an equilibrium lies."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from vaxopt.markets.search.curve import Curve, Mask, Rows
from vaxopt.numerics.arrays import Floats

_ROUNDING = 1e-13
# Objectives this close, relative to their size, are equal: the lower coverage is taken.
_TIE = 1e-12


@dataclass(frozen=True)
class Basins:
    """Ranges of positions that hold one solution each.

    `line` numbers the scanned line that each was found on, and `row` its market. Where a basin is
    `falling`, the slope goes from above 0 to below.
    """

    line: Rows
    row: Rows
    low: Floats
    start: Floats
    high: Floats
    falling: Mask

    @classmethod
    def at(cls, row: Rows, position: Floats) -> Self:
        return cls(np.arange(len(row)), row, position, position, position, row >= 0)

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, index: Rows | Mask | slice) -> Self:
        return type(self)(*(values[index] for values in vars(self).values()))

    @property
    def pinned(self) -> Mask:
        return self.low == self.high


def basins(lines: Curve, slope: Floats, size: Any = 0.0) -> Basins:
    """Along each line in order, the roots of `slope` and each end that it points to.

    `size` is that of the slope's terms. A slope lost in their rounding counts as 0.
    """
    count, length = slope.shape
    signs = np.empty((count, length + 2))
    signs[:, 0], signs[:, -1] = 1, -1
    signs[:, 1:-1] = np.sign(slope) * (np.abs(slope) > _ROUNDING * size)
    line, node = np.nonzero((signs[:, :-1] != signs[:, 1:]) & (signs[:, :-1] != 0))

    after = line, np.minimum(node, length - 1)
    crosses = (node > 0) & (node < length) & (signs[line, node + 1] != 0)
    before = line, after[1] - crosses
    low, width = lines.position[before], lines.position[after] - lines.position[before]
    start = low + width * slope[before] / np.where(crosses, slope[before] - slope[after], 1)
    row, falling = lines.market[after].astype(np.intp), signs[line, node] > 0
    # A little slack, so that a root beside a node does not lie on a bound.
    return Basins(line, row, low - width / 100, start, low + width * 1.01, falling)


def peaks(lines: Curve, slope: Floats, size: Any = 0.0) -> Basins:
    """The basins of the local maxima of a function with this slope."""
    found = basins(lines, slope, size)
    return found[found.falling]


def firsts(owner: Rows, among: Mask | None = None) -> Rows:
    """The index of each owner's first entry, of those `among` which it may be."""
    index = np.arange(len(owner)) if among is None else np.flatnonzero(among)
    return index[np.unique(owner[index], return_index=True)[1]]


def first_lowest(owner: Rows, loss: Floats) -> Rows:
    """The index of each owner's least loss. Of equal losses the first is taken."""
    least = np.full(owner.max() + 1, np.inf)
    np.minimum.at(least, owner, loss)
    return firsts(owner, loss <= (least + _TIE * np.abs(least))[owner])

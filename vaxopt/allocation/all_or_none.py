"""The best allocation where every curve is convex, by dynamic programming.

Some best allocation then has every region at a limit, except one. For each choice of that one, a
list holds the sets of other regions that no set beats with fewer doses (Nemhauser and Ullmann,
1969). The lists are short where sizes are round or few sets fit, which is where branching is slow.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from vaxopt.allocation.curves import Box, Curves, Positions
from vaxopt.allocation.search import Found
from vaxopt.numerics.arrays import Floats

_MOST_SETS = 100_000
MOST_REGIONS = 200


@dataclass(frozen=True)
class _Sets:
    """The extra doses, rising, and value of serving each set. The bits of `members` name it."""

    doses: Floats
    values: Floats
    members: NDArray[np.object_]

    def with_choice_of(self, region: int, box: Box, spare: float, step: float) -> Self:
        """Values within one `step` of each other may count as equal."""
        doses = self.doses + (box.upper - box.lower)[region]
        fits = doses <= spare
        gain = (box.upper_value - box.lower_value)[region]
        doses = np.concatenate([self.doses, doses[fits]])
        values = np.concatenate([self.values, self.values[fits] + gain])
        order = np.argsort(doses, kind="stable")
        record = np.maximum.accumulate(np.floor(values[order] / step))
        kept = order[np.diff(record, prepend=-np.inf) > 0]
        members = self.members[kept % len(self.members)]  # those that fit are the first ones
        members[kept >= len(self.members)] |= 1 << region
        return type(self)(doses[kept], values[kept], members)


class _TooLongError(Exception):
    pass


def best_all_or_none(
    curves: Curves, box: Box, supply: float, known: Found, *, error: float, deadline: float
) -> Found | None:
    """With a bound at most `error` above its value. None if the lists grow too long."""
    count, spare = len(box.lower), supply - box.lower.sum()

    def all_but_one(sets: _Sets, regions: Positions) -> Iterator[tuple[int, _Sets]]:
        if len(regions) == 1:
            yield int(regions[0]), sets
            return
        halves = regions[::2], regions[1::2]
        for added, rest in halves, halves[::-1]:
            longer = sets
            for region in added.tolist():
                longer = longer.with_choice_of(region, box, spare, error / count)
                if len(longer.doses) > _MOST_SETS or time.monotonic() > deadline:
                    raise _TooLongError
            yield from all_but_one(longer, rest)

    best, empty = known, _Sets(np.zeros(1), np.zeros(1), np.zeros(1, dtype=object))
    try:
        for region, sets in all_but_one(empty, np.arange(count)):
            rest = np.minimum(box.lower[region] + (spare - sets.doses), box.upper[region])
            totals, partly = sets.values + box.upper_value[region], rest < box.upper[region]
            totals[partly] = sets.values[partly] + curves.value(
                np.full(partly.sum(), region), rest[partly]
            )
            top = int(np.argmax(totals))
            value = float(totals[top] + np.delete(box.lower_value, region).sum())
            if value > best.value:
                served = [sets.members[top] >> each & 1 for each in range(count)]
                doses = np.where(served, box.upper, box.lower)
                doses[region] = rest[top]
                best = replace(best, doses=doses, value=value)
    except _TooLongError:
        return None
    return replace(best, bound=min(known.bound, best.value + error))

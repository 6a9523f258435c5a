"""Harm averted against doses, one curve for each region, as the search sees it."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

from vaxopt.numerics.arrays import Floats

Positions = NDArray[np.intp]


class Curves(Protocol):
    """Rising curves. Each method works on the regions at the positions `at`."""

    # The doses past which returns diminish, and the step between two allowed amounts (or 0).
    concave_from: Floats
    pack_size: float

    def value(self, at: Positions, doses: Floats) -> Floats: ...

    def respond(self, at: Positions, price: float, box: "Box") -> tuple[Floats, Floats]:
        """The doses within the box that maximise value − price × doses, and their value."""
        ...


@dataclass(frozen=True)
class Box:
    """Limits on each region's doses, with the curves' values at those limits."""

    lower: Floats
    upper: Floats
    lower_value: Floats
    upper_value: Floats

    @classmethod
    def between(cls, curves: Curves, lower: Floats, upper: Floats) -> Self:
        every = np.arange(len(lower))
        return cls(lower, upper, curves.value(every, lower), curves.value(every, upper))

    def narrowed(self, curves: Curves, lower: Floats, upper: Floats) -> Self:
        raised, lowered = np.flatnonzero(lower != self.lower), np.flatnonzero(upper != self.upper)
        values = curves.value(
            np.concatenate([raised, lowered]), np.concatenate([lower[raised], upper[lowered]])
        )
        lower_value, upper_value = self.lower_value.copy(), self.upper_value.copy()
        lower_value[raised], upper_value[lowered] = values[: len(raised)], values[len(raised) :]
        return type(self)(lower, upper, lower_value, upper_value)

    def clip(self, at: Positions, doses: Floats, values: Floats) -> tuple[Floats, Floats]:
        lower, upper = self.lower[at], self.upper[at]
        values = np.where(doses >= upper, self.upper_value[at], values)
        values = np.where(doses <= lower, self.lower_value[at], values)
        return np.minimum(np.maximum(doses, lower), upper), values


def better_buy(
    price: float, first: tuple[Floats, Floats], second: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """Of two offers of (doses, value) in each region, the better at this price; else the first."""
    switch = second[1] - first[1] > price * (second[0] - first[0])
    return np.where(switch, second[0], first[0]), np.where(switch, second[1], first[1])

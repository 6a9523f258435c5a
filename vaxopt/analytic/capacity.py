"""The best capacity, by a scan of the error-function solution."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from vaxopt.analytic.campaign import (
    Floats,
    Outcome,
    PandemicLike,
    fixed_rate,
    log_odds_at_first_dose,
)

_POINTS_PER_DECADE = 10
_ZOOM = np.linspace(-1, 1, 17)


@dataclass(frozen=True)
class Accounts:
    """Profit and welfare, from a campaign's outcome."""

    pandemic: PandemicLike
    capital_subsidy: float = 0.0
    dose_subsidy: float = 0.0

    def figures(self, capacity: ArrayLike, outcome: Outcome) -> dict[str, Floats]:
        given = self.pandemic
        plant = given.fixed_cost + given.capacity_cost * np.power(capacity, given.cost_exponent)
        surplus = outcome.revenue + (self.dose_subsidy - given.production_cost) * outcome.firm_doses
        gain = outcome.income_saved - given.production_cost * outcome.doses
        return {
            "producer_surplus": surplus,
            "social_gain": gain,
            "expected_profit": surplus / (1 + given.firm_discount_rate / given.outbreak_rate)
            - (1 - self.capital_subsidy) * plant,
            "expected_welfare_gain": gain / (1 + given.discount_rate / given.outbreak_rate) - plant,
        }

    def best(self, objective: str, smallest: float, largest: float) -> float:
        """The most that the figure named `objective` can be, building nothing included.

        Capacity runs from `smallest` to `largest`, in units of β·S(τ).
        """
        unit = self.pandemic.transmission_rate * expit(-log_odds_at_first_dose(self.pandemic))

        def value(logs: Floats) -> Floats:
            capacity = unit * np.clip(np.exp(logs), smallest, largest)
            return self.figures(capacity, fixed_rate(self.pandemic, capacity))[objective]

        count = round(_POINTS_PER_DECADE * math.log10(largest / smallest))
        grid, step = np.linspace(math.log(smallest), math.log(largest), count + 1, retstep=True)
        # Small plants take long, so a batch of their own spares the others their many panels.
        values = np.concatenate([value(batch) for batch in np.array_split(grid, 2)])
        padded = np.pad(values, 1, constant_values=-np.inf)
        peaks = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))
        centres = grid[peaks[np.argsort(-values[peaks])[:3]]]
        for _ in range(2):
            near = centres[:, None] + step * _ZOOM
            zoomed = value(near.ravel()).reshape(near.shape)
            centres, step = near[np.arange(len(near)), zoomed.argmax(axis=1)], step / 8
        vertices = [_vertex(logs, row) for logs, row in zip(near, zoomed, strict=True)]
        return float(np.max([0, zoomed.max(), value(np.array(vertices)).max()]))


def _vertex(points: Floats, values: Floats) -> float:
    """The top of the parabola through the highest of evenly spaced points and its neighbours."""
    top = int(np.clip(values.argmax(), 1, len(values) - 2))
    left, middle, right = values[top - 1 : top + 2]
    bend = 2 * middle - left - right
    return points[top] + (points[1] - points[0]) * ((right - left) / (2 * bend) if bend > 0 else 0)

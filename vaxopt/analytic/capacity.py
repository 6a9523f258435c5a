"""The best capacity, by a scan of the error-function solution."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from vaxopt.analytic.campaign import Outcome, PandemicLike, fixed_rate, log_odds_at_first_dose
from vaxopt.numerics.arrays import Floats

_POINTS_PER_DECADE = 10
_SMALL = 1e-3
_ZOOM = np.linspace(-1, 1, 33)
# Nine evenly spaced values → the polynomial through them, finely sampled about the middle one.
_BETWEEN = np.vander(np.linspace(-1, 1, 2001), 9) @ np.linalg.inv(np.vander(np.arange(-4, 5)))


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
        given = self.pandemic
        unit = given.transmission_rate * expit(-log_odds_at_first_dose(given))
        most = given.income / given.discount_rate + self.dose_subsidy  # from one person's dose

        def scan(logs: Floats) -> tuple[Floats, Floats]:
            capacity = unit * np.exp(logs)
            outcome = fixed_rate(given, capacity)
            return self.figures(capacity, outcome)[objective], outcome.vaccinated

        step = math.log(10) / _POINTS_PER_DECADE
        grid = np.arange(math.log(smallest) + step, math.log(largest), step)
        # Skip plants that cost more than vaccinating everybody gains, save the first of them.
        cost = (1 - self.capital_subsidy) * given.capacity_cost
        affordable = np.sum(cost * (unit * np.exp(grid)) ** given.cost_exponent < most)
        grid = grid[: affordable + 1]
        # Likewise the small ones, if they vaccinate too few to matter.
        split = min(np.searchsorted(grid, math.log(_SMALL)), len(grid) - 1)
        values, vaccinated = scan(grid[split:])
        if split and most * vaccinated[0] > values.max():
            values = np.append(scan(grid[:split])[0], values)

        padded = np.pad(values, 1, constant_values=-np.inf)
        peaks = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))
        centres = grid[-len(values) :][peaks[np.argsort(-values[peaks])[:3]]]
        zoomed, _ = scan(np.ravel(centres[:, None] + step * _ZOOM))
        return float(np.max([0, *map(_summit, zoomed.reshape(len(centres), -1))]))


def _summit(values: Floats) -> float:
    """The top of a smooth curve, from evenly spaced values."""
    top = int(np.clip(values.argmax(), 4, len(values) - 5))
    return max(values.max(), np.max(_BETWEEN @ values[top - 4 : top + 5]))

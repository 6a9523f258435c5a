"""The best capacity, by a scan of the error-function solution."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import expit

from vaxopt.analytic.campaign import ExactCampaign, PandemicLike, fixed_rate, log_odds_at_first_dose
from vaxopt.numerics.arrays import Floats

_POINTS_PER_DECADE = 10
_SMALLEST, _SMALL, _LARGEST = 1e-12, 1e-3, 1e9  # capacities, in units of β·S(τ)
_ZOOM = np.linspace(-1, 1, 33)
_BETWEEN = np.linspace(-1, 1, 2001)
_STEP = 1e-4  # relative, for a marginal gain


@dataclass(frozen=True)
class Accounts:
    """Profit and welfare of `firms` equal plants together, beside the capacity of `rivals`."""

    pandemic: PandemicLike
    capital_subsidy: float = 0.0
    dose_subsidy: float = 0.0
    firms: int = 1
    rivals: float = 0.0

    def figures(self, capacity: ArrayLike, exact: ExactCampaign | None = None) -> dict[str, Floats]:
        """At each capacity. The campaign is that at a fixed rate, unless one is given."""
        return {
            name: sum(rest, first) for name, (first, *rest) in self.terms(capacity, exact).items()
        }

    def terms(
        self, capacity: ArrayLike, exact: ExactCampaign | None = None
    ) -> dict[str, list[Any]]:
        """Each figure as a list of what adds up to it."""
        given, own = self.pandemic, np.asarray(capacity, dtype=float)
        exact = exact or fixed_rate(given, own + self.rivals)
        each = given.fixed_cost + given.capacity_cost * (own / self.firms) ** given.cost_exponent
        share, margin = own / (own + self.rivals), self.dose_subsidy - given.production_cost
        surplus = [share * exact.revenue, share * margin * exact.firm_doses]
        gain = [exact.income_saved, -given.production_cost * exact.doses]
        firm_wait = 1 + given.firm_discount_rate / given.outbreak_rate
        wait = 1 + given.discount_rate / given.outbreak_rate
        return {name: [values] for name, values in exact._asdict().items()} | {
            "producer_surplus": surplus,
            "social_gain": gain,
            "expected_profit": [
                *(part / firm_wait for part in surplus),
                -(1 - self.capital_subsidy) * self.firms * each,
            ],
            "expected_welfare_gain": [*(part / wait for part in gain), -self.firms * each],
        }

    def marginal(self, figure: str, capacity: float) -> float:
        """What one more unit of capacity adds to a figure."""
        below, above = self.figures(capacity * np.array([1 - _STEP, 1 + _STEP]))[figure]
        return float((above - below) / (2 * _STEP * capacity))

    def one_firm(self, capacity: float) -> Self:
        """The accounts of one of the firms, if all together build `capacity`."""
        return replace(self, firms=1, rivals=capacity * (1 - 1 / self.firms))

    def equilibrium(self, low: float, high: float) -> float:
        """The firms' total capacity at which each one's marginal profit is zero."""

        def marginal(total: float) -> float:
            return self.one_firm(total).marginal("expected_profit", total / self.firms)

        return brentq(marginal, low, high, xtol=1e-10 * low)

    def stake(self, figure: str) -> float:
        """No plant adds more to an expected figure: all the susceptible, each at the most."""
        given, is_firm = self.pandemic, figure == "expected_profit"
        rate = given.firm_discount_rate if is_firm else given.discount_rate
        wait = math.exp(-rate * given.production_lag) / (1 + rate / given.outbreak_rate)
        each = given.income / given.discount_rate + is_firm * self.dose_subsidy
        return float(wait * expit(-log_odds_at_first_dose(given)) * each)

    def best(self, figure: str) -> float:
        """The most that an expected figure can be, building nothing included."""
        given = self.pandemic
        unit = given.transmission_rate * expit(-log_odds_at_first_dose(given))
        most = given.income / given.discount_rate + self.dose_subsidy  # from one person's dose

        def scan(logs: Floats) -> tuple[Floats, Floats]:
            figures = self.figures(unit * np.exp(logs))
            return figures[figure], figures["vaccinated"]

        step = math.log(10) / _POINTS_PER_DECADE
        grid = np.arange(math.log(_SMALLEST) + step, math.log(_LARGEST), step)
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
    """The top of a smooth curve, from the polynomial through nine evenly spaced values."""
    top = int(np.clip(values.argmax(), 4, len(values) - 5))
    between = Polynomial.fit(range(-4, 5), values[top - 4 : top + 5], deg=8)(_BETWEEN)
    return max(values.max(), between.max())

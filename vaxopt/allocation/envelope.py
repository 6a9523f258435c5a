"""A bound on expected harm averted, which assumes nothing about the curves' shape.

A mean of convex-then-concave curves may bend many times. But whatever R₀ is, the infected share
y(s) has y″ ≥ −4R₀/3 (proven in `docs/models/allocation.md`), so the curvature of the mean has a
ceiling. Between two grid points the curve then lies below the parabola from either one, and so
below a tent whose apex is where those cross.
"""

import numpy as np

from vaxopt.allocation.curves import Box, Positions, better_buy
from vaxopt.allocation.impact import Impact
from vaxopt.numerics.arrays import Floats


class Envelope:
    """Piecewise-linear curves that lie above the true ones, and meet them on a grid."""

    pack_size = 0.0

    def __init__(self, impact: Impact, lower: Floats, upper: Floats) -> None:
        regions = impact.regions
        mean_r0 = regions.r0 * np.exp(regions.r0_spread**2 / 2)
        ceiling = 4 / 3 * mean_r0 * regions.harm * regions.population * regions.protection**2
        self._impact, self._curvature = impact, ceiling[:, None]
        self._grid = self._values = self._slopes = np.empty((len(regions), 0))
        self._add(np.linspace(lower, upper, 5, axis=1))

    def refine(self, price: float, doses: Floats) -> None:
        """In each region, split the cell that holds `doses` and those that promise the most."""
        promise = (self._heights - price * self._corners)[:, 1::2]
        holding = np.maximum((self._grid < doses[:, None]).sum(axis=1) - 1, 0)
        promise[np.arange(len(doses)), np.minimum(holding, promise.shape[1] - 1)] = np.inf
        cells = np.argsort(-promise, axis=1)[:, : 3 + promise.shape[1] // 24]
        left, right = (np.take_along_axis(self._grid, cells + side, axis=1) for side in (0, 1))
        self._add(np.hstack([(2 * left + right) / 3, (left + 2 * right) / 3]))

    def value(self, at: Positions, doses: Floats) -> Floats:
        corners, heights = self._corners, self._heights
        right = np.clip((corners[at] < doses[:, None]).sum(axis=1), 1, corners.shape[1] - 1)
        left = right - 1
        width = np.maximum(corners[at, right] - corners[at, left], 1e-300)
        along = np.clip(doses - corners[at, left], 0, width) / width
        return heights[at, left] + along * (heights[at, right] - heights[at, left])

    def respond(self, at: Positions, price: float, box: Box) -> tuple[Floats, Floats]:
        corners = self._corners[at]
        inside = (box.lower[at, None] <= corners) & (corners <= box.upper[at, None])
        best = np.where(inside, self._heights[at] - price * corners, -np.inf).argmax(axis=1)
        peak = box.clip(at, self._corners[at, best], self._heights[at, best])
        offer = better_buy(price, (box.lower[at], box.lower_value[at]), peak)
        return better_buy(price, offer, (box.upper[at], box.upper_value[at]))

    def _add(self, points: Floats) -> None:
        impact = self._impact
        infections, slopes = np.stack([impact.outcome(doses) for doses in points.T], axis=2)
        values = impact.regions.harm[:, None] * (
            impact.infections_without_doses[:, None] - infections
        )
        order = np.argsort(np.hstack([self._grid, points]), axis=1)
        self._grid, self._values, self._slopes = (
            np.take_along_axis(np.hstack(pair), order, axis=1)
            for pair in ((self._grid, points), (self._values, values), (self._slopes, slopes))
        )
        self.concave_from = self._grid[np.arange(len(points)), self._slopes.argmax(axis=1)]
        self._pitch_tents()

    def _pitch_tents(self) -> None:
        grid, values, slopes, curvature = self._grid, self._values, self._slopes, self._curvature
        width, rise = np.diff(grid), np.diff(values)
        # The parabolas share their curvature, so they cross once.
        closing = np.maximum(curvature * width - np.diff(slopes), 1e-300)
        lead = rise - slopes[:, 1:] * width + curvature * width**2 / 2
        reach = np.clip(lead, 0, closing * width) / closing
        climb = slopes[:, :-1] * reach + curvature * reach**2 / 2
        # The curve never falls, so a tent can be cut off at the height of its right end.
        ceiling = np.maximum(rise, 0)
        reach *= np.divide(ceiling, climb, out=np.ones_like(climb), where=climb > ceiling)
        self._corners = np.repeat(grid, 2, axis=1)[:, :-1]
        self._heights = np.repeat(values, 2, axis=1)[:, :-1]
        self._corners[:, 1::2] += reach
        self._heights[:, 1::2] += np.minimum(climb, ceiling)

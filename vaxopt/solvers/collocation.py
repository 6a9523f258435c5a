"""Radau collocation: differential equations as constraints of an NLP."""

from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike, NDArray

from vaxopt.numerics.arrays import Floats


class Mesh:
    """Intervals between `edges`, each with `degree` Radau points; the order is 2·degree − 1.

    A path is a matrix with one column for each of `times`: the first edge, then every Radau point.
    An interval's last point is its right edge, so a path is continuous by construction. Nothing
    here fixes an end, so a state may run forward or backward. For a free end time, take edges from
    0 to 1 and multiply the rates by the duration.
    """

    def __init__(self, edges: ArrayLike, degree: int = 3) -> None:
        self.edges = np.asarray(edges, dtype=float)
        self.degree = degree
        self.steps = np.diff(self.edges)
        self._points = ca.collocation_points(degree, "radau")
        self._slopes = ca.collocation_coeff(self._points)[0]
        # The weights that integrate 1, t, t², ... exactly. CasADi's own are wrong at degree 1.
        powers = np.vander(self._points, increasing=True).T
        self._weights = np.linalg.solve(powers, 1 / np.arange(1, degree + 1))

    @cached_property
    def times(self) -> Floats:
        inner = self.edges[:-1, None] + np.outer(self.steps, self._points)
        return np.concatenate([self.edges[:1], inner.ravel()])

    @cached_property
    def intervals(self) -> NDArray[np.int64]:
        """The interval of each Radau point, to spread controls that are constant on intervals."""
        return np.repeat(np.arange(len(self.steps)), self.degree)

    def defects(self, path: ca.SX, rates: ca.SX) -> ca.SX:
        """Zero where `path` has the given `rates` at the Radau points, that is at `times[1:]`."""
        columns = []
        for interval, step in enumerate(self.steps):
            first, last = interval * self.degree, (interval + 1) * self.degree
            change = ca.mtimes(path[:, first : last + 1], self._slopes)
            columns.append(change - step * rates[:, first:last])
        return ca.hcat(columns)

    def rates(self, path: ca.SX) -> ca.SX:
        """The path's own rates of change at the Radau points."""
        changes = self.defects(path, ca.SX(path.shape[0], len(self.intervals)))
        return changes / ca.repmat(ca.DM(self.steps[self.intervals]).T, path.shape[0], 1)

    def integral(self, integrand: Any) -> Any:
        """The integral of each row of values at the Radau points, to the same order."""
        return ca.mtimes(integrand, ca.DM(np.outer(self.steps, self._weights).ravel()))

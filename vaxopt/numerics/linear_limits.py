"""Bounds and named linear constraints on a vector of decisions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from vaxopt.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Rows:
    """lower ≤ matrix·x ≤ upper, with a bound of each kind for each row.

    With `periods` above 1, the rows are that many equal blocks, one after the other, and the
    bounds hold for their running totals. Written out, those would fill a triangle.
    """

    matrix: Any
    lower: Floats
    upper: Floats
    periods: int = 1

    def values(self, point: Floats) -> Floats:
        return (self.matrix @ point).reshape(self.periods, -1).cumsum(axis=0).ravel()

    def written_out(self, columns: Any = slice(None)) -> Any:
        """The matrix of `values`, for some of the decisions."""
        width = self.matrix.shape[0] // self.periods
        totals = sparse.kron(np.tri(self.periods), sparse.eye_array(width), format="csr")
        return sparse.csr_array(totals @ sparse.csc_array(self.matrix)[:, columns])


@dataclass(frozen=True, eq=False)
class LinearLimits:
    """Finite bounds on each decision, and `rows` by name. `size` is a large step in each."""

    lower: Floats
    upper: Floats
    size: Floats
    rows: dict[str, Rows]

    def violation(self, point: Floats) -> float:
        """How far the worst limit is broken, relative to what a step of `size` would change."""
        worst = [(np.maximum(self.lower - point, point - self.upper) / self.size).max(initial=0)]
        for rows in self.rows.values():
            values = rows.values(point)
            excess = np.maximum(rows.lower - values, values - rows.upper)
            worst.append((excess / self.scale_of(rows)).max(initial=0))
        return float(max(worst))

    def scale_of(self, rows: Rows) -> Floats:
        """A typical size for each row, which running totals keep from period to period."""
        scaled = abs(sparse.csr_array(rows.matrix)) @ sparse.diags_array(self.size)
        largest = scaled.max(axis=1).toarray().reshape(rows.periods, -1).max(axis=0)
        return np.tile(np.where(largest > 0, largest, 1), rows.periods)

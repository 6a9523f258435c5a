"""The limits on a programme's schedule. All are linear."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from vaxopt.numerics.arrays import Floats
from vaxopt.numerics.linear_limits import LinearLimits, Rows


@dataclass(frozen=True, eq=False)
class ShotLimits:
    """Everything is in people, and *shots* are periods × shots of the course × regions × ages.

    `willing` may still have a first shot. `capacity` is periods × regions, and may be infinite.
    By period k, those whose first shot came in the first `ready[k]` periods may have their second.
    `ready` is None for a vaccine of one shot. If `booked`, they must have it.

    The *decisions* are the shots in one vector, as shares of each group, less any that are booked.
    """

    people: Floats
    willing: Floats
    delivered: Floats
    capacity: Floats
    ready: NDArray[np.intp] | None
    booked: bool

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.delivered), 1 if self.ready is None else 2, *self.people.shape

    @cached_property
    def due_period(self) -> NDArray[np.intp]:
        """When each period's first shots may be followed up: past the last period, if never."""
        assert self.ready is not None
        return np.searchsorted(self.ready, np.arange(len(self.ready)), side="right")

    @cached_property
    def shares_from_decisions(self) -> Any:
        periods, course, *_ = self.shape
        if not self.booked:
            return sparse.eye_array(periods * course * self.people.size, format="csc")
        given = np.zeros((periods + 1, 2, periods))
        given[range(periods), 0, range(periods)] = given[self.due_period, 1, range(periods)] = 1
        return _kron(given[:-1].reshape(-1, periods), sparse.eye_array(self.people.size))

    def shots(self, decisions: Floats) -> Floats:
        return (self.shares_from_decisions @ decisions).reshape(self.shape) * self.people

    def decisions(self, shots: Floats) -> Floats:
        return ((shots[:, :1] if self.booked else shots) / self.people).ravel()

    def linear(self, floor: Floats | None = None) -> LinearLimits:
        """`floor` is the least that each region has given by each period, as periods × regions."""
        periods, course, regions, ages = self.shape
        each_period, each_group = sparse.eye_array(periods), sparse.eye_array(regions * ages)
        first, second, any_shot = np.eye(1, course), np.eye(1, course, 1), np.ones((1, course))
        by_region = sparse.block_diag(list(self.people[:, None]))

        def rows(matrix: Any, *, least: Any = -np.inf, most: Any = np.inf, so_far: bool) -> Rows:
            ends = (np.broadcast_to(np.ravel(end), matrix.shape[0]) for end in (least, most))
            lower, upper = ends
            return Rows(matrix @ self.shares_from_decisions, lower, upper, periods if so_far else 1)

        national = _kron(each_period, any_shot, self.people.reshape(1, -1))
        regional = _kron(each_period, any_shot, by_region)
        first_shots = _kron(np.ones((1, periods)), first, each_group)
        limits = {
            "supply": rows(national, most=self.delivered.cumsum(), so_far=True),
            "coverage": rows(first_shots, most=self.willing / self.people, so_far=False),
        }
        if np.isfinite(self.capacity).any():
            limits["daily"] = rows(regional, most=self.capacity, so_far=False)
        if floor is not None:
            limits["fair_share"] = rows(regional, least=floor, so_far=True)
        if self.ready is not None and not self.booked:
            falls_due = self.due_period == np.arange(periods)[:, None]
            early = _kron(each_period, second, each_group) - _kron(falls_due, first, each_group)
            limits["interval"] = rows(early, most=0.0, so_far=True)

        most = np.ones(self.shape) * np.minimum(self.willing, self.capacity[:, None, :, None])
        if self.ready is not None:
            most[self.ready == 0, 1] = 0
            most[self.booked & (self.due_period == periods), 0] = 0
        # A group's large step is four periods' worth of its pro rata share.
        step = min(4 * self.delivered.mean() / self.people.sum(), 1.0) or 1.0
        upper = self.decisions(most)
        return LinearLimits(np.zeros_like(upper), upper, np.full_like(upper, step), limits)

    def trimmed(self, shots: Floats) -> Floats:
        """`shots`, cut back wherever rounding has left them over a limit."""
        kept, stock = np.maximum(shots, 0), 0.0
        for k, delivered in enumerate(self.delivered):
            stock += delivered
            had = kept[:k].sum(axis=0)
            kept[k, 0] = np.clip(self.willing - had[0], 0, kept[k, 0])
            if self.ready is not None:
                due = np.maximum(kept[: self.ready[k], 0].sum(axis=0) - had[1], 0)
                kept[k, 1] = np.minimum(due, kept[k, 1])
            kept[k] *= share_that_fits(kept[k].sum(axis=(0, 2)), self.capacity[k])[:, None]
            kept[k] *= share_that_fits(kept[k].sum(), stock)
            stock = max(stock - kept[k].sum(), 0)
        return kept


def ready_periods(edges: Floats, interval_days: float) -> NDArray[np.intp]:
    """For each period, how many earlier ones both began and ended at least the interval before."""
    waited = edges + interval_days * (1 - 1e-9)
    by_start = np.searchsorted(waited[:-1], edges[:-1])
    return np.minimum(by_start, np.searchsorted(waited[1:], edges[1:]))


def share_that_fits(wanted: Any, room: Any) -> Any:
    """min(1, room / wanted), for any amounts."""
    room = np.maximum(room, 0)
    return np.where(wanted > room, room / np.where(wanted > room, wanted, 1), 1)


def _kron(*factors: Any) -> Any:
    product = sparse.csc_array([[1.0]])
    for factor in factors:
        product = sparse.kron(product, sparse.csc_array(factor, dtype=float), format="csc")
    return product

"""A schedule that the user brings, checked against the same limits and replayed."""

import numpy as np
import pandas as pd

from vaxopt.allocation.over_time.problem import RolloutProblem
from vaxopt.allocation.over_time.replay import Replay, Replayer, following
from vaxopt.display.text import format_value
from vaxopt.errors import InputError, listing, suggestion, warn
from vaxopt.numerics.arrays import Floats
from vaxopt.ranges import NON_NEGATIVE


def score(replayer: Replayer, schedule: pd.DataFrame) -> Replay:
    """Doses that were never there are refused. Doses with nobody left to take them are dropped."""
    problem = replayer.problem
    source = schedule.attrs.get("source", "The schedule")
    doses = _aligned(problem, schedule, source)
    labels, names = problem.deliveries.labels, problem.regions.names

    # A plan rounded to whole doses may be half a dose over in every cell.
    for period, region in np.argwhere(doses > problem.capacity * (1 + 1e-9) + 0.5)[:1]:
        raise InputError(
            f"{source} gives {doses[period, region]:,.0f} doses to {names[region]!r} in period "
            f"{format_value(labels[period])}, where max_daily_share allows "
            f"{problem.capacity[period, region]:,.0f}. Lower the doses, or raise the limit."
        )
    given, delivered = np.cumsum(doses.sum(axis=1)), np.cumsum(problem.deliveries.doses)
    rounding = 0.5 * np.cumsum((doses > 0).sum(axis=1))
    for period in np.flatnonzero(given > delivered * (1 + 1e-9) + rounding)[:1]:
        raise InputError(
            f"{source} has given {given[period]:,.0f} doses by the end of period "
            f"{format_value(labels[period])}, but only {delivered[period]:,.0f} have been "
            "delivered. Lower the doses, or move them later."
        )
    played = replayer.play(following(doses))
    if (dropped := doses.sum() - played.doses.sum()) > 1e-6 * doses.sum() + rounding[-1]:
        warn(
            f"{source}: {dropped:,.0f} doses find nobody left to vaccinate, or would pass "
            "max_coverage. It is scored without them."
        )
    return played


def _aligned(problem: RolloutProblem, frame: pd.DataFrame, source: str) -> Floats:
    """The doses, by period and region. What the schedule leaves out gets none."""
    labels, names = problem.deliveries.labels, pd.Index(problem.regions.names)
    spelt = {name.casefold(): name for name in names} | {name: name for name in names}
    frame = frame.rename(columns=lambda name: spelt.get(name, spelt.get(name.casefold(), name)))
    if len(unknown := frame.columns.difference(names, sort=False)):
        raise InputError(
            f"{source} has regions that the table lacks: {listing(unknown)}. "
            f"{suggestion(unknown[0], names)}"
        )
    for axis in (frame.columns, frame.index):
        if axis.has_duplicates:
            raise InputError(
                f"{source} has {format_value(axis[axis.duplicated()][0])} twice. Keep one."
            )
    if not (isinstance(frame.index, pd.DatetimeIndex) and isinstance(labels, pd.DatetimeIndex)):
        labels = pd.RangeIndex(1, len(labels) + 1)
        if isinstance(frame.index, pd.DatetimeIndex):
            frame = frame.set_axis(range(1, len(frame) + 1))
    if len(unknown := frame.index.difference(labels)):
        raise InputError(
            f"{source} has a row for period {format_value(unknown[0])}, which the deliveries "
            "lack. Use the same periods in both."
        )
    frame = frame.apply(pd.to_numeric, errors="coerce").astype(float)
    for row, column in np.argwhere(~NON_NEGATIVE.contains(frame.to_numpy()))[:1]:
        raise InputError(
            f"{source}, period {format_value(frame.index[row])}, column "
            f"{frame.columns[column]!r}: the doses must be {NON_NEGATIVE}."
        )
    return frame.reindex(index=labels, columns=names, fill_value=0.0).to_numpy()

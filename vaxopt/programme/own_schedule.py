"""A user's own schedule, held against the limits."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vaxopt.display.text import format_value
from vaxopt.errors import InputError, warn
from vaxopt.numerics.arrays import Floats
from vaxopt.phrases import Setting, Text
from vaxopt.programme.problem import Programme


def checked_shots(programme: Programme, schedule: pd.DataFrame, *, as_rival: bool) -> Floats:
    """The shots as one array, less any excess that comes from rounding.

    A rival of the plan must keep to the supply and the daily limits. A simulation need not.
    """
    limits, people = programme.limits, programme.population
    first, second = people.shots(schedule, programme.deliveries.labels)
    if limits.ready is None and second.any():
        remedy = "Give " + Setting("efficacy") + " two values, one for each shot."
        cause = "The schedule has second shots, but the vaccine has one shot."
        raise InputError(cause, remedy, input="schedule")
    shots = np.stack([first, second], axis=1)[:, : limits.shape[1]]
    rounded = 0.5 * ((shots > 0) & (shots == shots.round())).sum(axis=1)

    def fault(given: Floats, most: Floats, rounding: Floats, what: str, limit: Text) -> Text:
        """Words for the first excess, if any. The axes are period, region and age, or fewer."""
        over = given > most * (1 + 1e-6) + rounding + 1e-6
        if not over.any():
            return ""
        period, *place = at = tuple(np.argwhere(over)[0])
        names = [each[i] for each, i in zip((people.regions, people.ages), place, strict=False)]
        labels = programme.deliveries.labels
        return (
            f"The schedule gives {given[at]:,.0f} {what} {labels.name} "
            f"{format_value(labels[period])}"
            + (f" ({', '.join(names)}), but " if names else ", but ")
            + limit
            + f" {np.broadcast_to(most, over.shape)[at]:,.0f}."
        )

    so_far, slack = shots.cumsum(axis=0), rounded.cumsum(axis=0)
    room = Setting("max_coverage") + ", less those already vaccinated, allows"
    faults = [fault(so_far[:, 0], limits.willing, slack, "first shots by", room)]
    if limits.ready is not None:
        waited = np.concatenate([0 * so_far[:1, 0], so_far[:, 0]])[limits.ready]
        due = "those who have waited " + Setting("interval_days") + " since their first are"
        faults.append(fault(so_far[:, 1], waited, slack, "second shots by", due))
    total, daily = so_far.sum(axis=(1, 2, 3)), Setting("max_daily_share") + " allows"
    strains = [
        fault(
            total,
            limits.delivered.cumsum(),
            slack.sum(axis=(1, 2)),
            "shots by",
            "the deliveries are",
        ),
        fault(shots.sum(axis=(1, 3)), limits.capacity, rounded.sum(axis=2), "shots in", daily),
    ]
    for each in filter(None, faults + strains * as_rival):
        raise InputError(each, input="schedule")
    for each in filter(None, strains):
        warn(each, "It is simulated as given.", input="schedule")
    if not as_rival:
        limits = replace(
            limits, delivered=shots.sum(axis=(1, 2, 3)), capacity=limits.capacity + np.inf
        )
    return limits.trimmed(shots)

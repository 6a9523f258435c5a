"""When doses arrive, and the periods that this sets."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import numpy as np
import pandas as pd

from vaxopt.errors import InputError, listing
from vaxopt.models.final_size import Floats
from vaxopt.ranges import NON_NEGATIVE, Range
from vaxopt.results.text import format_value

_PERIODS = Range(1, 1000, whole=True)
_PERIOD_DAYS = Range(0, 3660, low_open=True)


@dataclass(frozen=True, eq=False)
class Deliveries:
    """Doses arrive at the start of each period, which lasts `days`.

    `series` is indexed by date, or by the period's number from 1.
    """

    series: pd.Series
    days: Floats

    @classmethod
    def checked(cls, given: Any, *, period_days: float, periods: int | None) -> Self:
        """From a Series or a sequence, cut to `periods`, or from one number for each of them."""
        period_days = _PERIOD_DAYS.check("period_days", period_days)
        count = None if periods is None else int(_PERIODS.check("periods", periods))
        series = _as_series(given, count)
        source = series.attrs.get("source", "deliveries")
        if not _PERIODS.contains(len(series)) or (count or 0) > len(series):
            raise InputError(
                f"{source} has {len(series):,} periods. A roll-out takes 1 to {_PERIODS.high:g}"
                + (f", and periods asks for {count}." if count else ".")
            )
        series = series.iloc[:count]
        labels = period_labels(series.index, source)
        doses = [
            NON_NEGATIVE.check(f"{source}: the doses of {format_value(label)}", value)
            for label, value in zip(labels, series, strict=True)
        ]
        days = np.full(len(series), period_days)
        if isinstance(labels, pd.DatetimeIndex) and len(labels) > 1:
            between = ((labels[1:] - labels[:-1]) / pd.Timedelta(days=1)).to_numpy()
            if (backward := between <= 0).any():
                later, earlier = (format_value(labels[np.argmax(backward) + i]) for i in (1, 0))
                raise InputError(
                    f"{source}: {later} follows {earlier}. Give each date once, earliest first."
                )
            days = np.append(between, between[-1])
        checked = pd.Series(doses, index=labels, name="doses")
        checked.attrs = series.attrs
        return cls(checked, days)

    @property
    def edges(self) -> Floats:
        """The day on which each period starts, and the day the last one ends."""
        return np.concatenate([[0], np.cumsum(self.days)])

    @property
    def labels(self) -> pd.Index:
        return self.series.index

    @property
    def doses(self) -> Floats:
        return self.series.to_numpy()


def period_labels(index: pd.Index, source: str) -> pd.Index:
    """Dates as a DatetimeIndex, or numbers in a row as the periods 1, 2, …"""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if len(index) == 0 or (pd.api.types.is_integer_dtype(index) and np.all(np.diff(index) == 1)):
        return pd.RangeIndex(1, len(index) + 1, name="period")
    if isinstance(index[0], str) and re.match(r"\d{4}-\d\d-\d\d", index[0]):
        index = pd.to_datetime(index, format="ISO8601", errors="coerce")
    if not isinstance(index[0], date):
        raise InputError(
            f"{source} is indexed by {listing(index, most=3)}. Index it by dates (pandas."
            "to_datetime makes them), or by whole numbers that rise by 1 (reset_index does)."
        )
    dates = pd.to_datetime(index, errors="coerce")
    if dates.hasnans:
        raise InputError(f"{source}: period {np.argmax(dates.isna()) + 1} has no valid date.")
    return dates.tz_localize(None).rename("date")


def _as_series(given: Any, periods: int | None) -> pd.Series:
    if isinstance(given, pd.Series):
        return given
    if isinstance(given, pd.DataFrame) or np.ndim(given) > 1:
        raise InputError("deliveries must be one column of doses: a Series, or a sequence.")
    if np.ndim(given) == 1:
        return pd.Series(list(given), dtype=object)
    if periods is None:
        raise InputError("A constant supply needs the number of periods: give periods too.")
    return pd.Series([given] * periods, dtype=object)

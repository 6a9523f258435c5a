"""Deliveries of doses, from a file."""

from os import PathLike
from typing import Any

import pandas as pd


def read_deliveries(path: str | PathLike[str], **options: Any) -> pd.Series:
    table = pd.read_csv(path)
    doses = table["doses"].astype(float)
    if "date" in table:
        doses.index = pd.DatetimeIndex(table["date"], name="date")
    else:
        doses.index = pd.RangeIndex(1, len(doses) + 1, name="period")
    doses.attrs["source"] = str(path)
    return doses

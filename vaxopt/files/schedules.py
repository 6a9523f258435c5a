"""A schedule of doses, from a file."""

from os import PathLike
from typing import Any

import pandas as pd


def read_schedule(path: str | PathLike[str], **options: Any) -> pd.DataFrame:
    table = pd.read_csv(path, index_col=0).astype(float)
    if table.index.name == "date":
        table.index = pd.DatetimeIndex(table.index)
    table.attrs["source"] = str(path)
    return table

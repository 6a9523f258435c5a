"""A matrix of flows or contacts, from a file."""

from os import PathLike
from typing import Any

import pandas as pd


def read_matrix(path: str | PathLike[str], **options: Any) -> pd.DataFrame:
    table = pd.read_csv(path, index_col=0, dtype=str, keep_default_na=False).astype(float)
    table.attrs["source"] = str(path)
    return table

"""The columns of a sweep's table, as people read them."""

from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd


def measures(table: pd.DataFrame) -> list[str]:
    """The result's numeric columns: first those that vary, and last those that echo an input."""
    swept = table.attrs.get("swept", [])
    numeric = table.drop(columns=swept, errors="ignore").select_dtypes("number")

    def dullness(name: str) -> tuple[bool, bool, bool]:
        values = numeric[name].dropna()
        is_aside = name == "benchmark_error" or name.startswith("result_")
        is_flat = values.empty or np.allclose(values, values.iloc[0], rtol=1e-6, atol=0)
        return values.empty, is_aside, is_flat

    return sorted(numeric, key=dullness)


def labelled(values: pd.Series) -> pd.Series:
    """A column whose tables, lists and matrices are replaced by words."""
    if values.dtype != object:
        return values
    return values.map(lambda value: value if np.isscalar(value) else _label(value))


def _label(value: Any) -> str | None:
    if isinstance(value, pd.Series):
        value = value.tolist()
    elif hasattr(value, "to_frame") and "source" in value.to_frame().attrs:
        value = PurePath(value.to_frame().attrs["source"]).name
    return None if value is None else " ".join(str(value).split())

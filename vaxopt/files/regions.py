"""The regions table, from a file."""

from os import PathLike
from typing import Any

import pandas as pd

from vaxopt.models.columns import ForAllRegions, Source, checked_table


def read_regions(path: str | PathLike[str], **options: Any) -> pd.DataFrame:
    table = pd.read_csv(path, dtype={"region": str}, keep_default_na=False)
    table.attrs["source"] = str(path)
    for_all = {name: options[name] for name in ForAllRegions.__annotations__ if name in options}
    return checked_table(table, for_all, Source(str(path), lambda position: position + 2))

"""Arguments that may be a table or the path of one."""

import os
from collections.abc import Mapping
from typing import Any, TypeGuard

import pandas as pd

from vaxopt.errors import check_choice
from vaxopt.files.regions import read_regions
from vaxopt.models.columns import ForAllRegions, checked_table

FilePath = str | os.PathLike[str]


def is_path(value: object) -> TypeGuard[FilePath]:
    return isinstance(value, str | os.PathLike)


def regions_table(regions: pd.DataFrame | FilePath, for_all: Mapping[str, Any]) -> pd.DataFrame:
    for name in for_all:
        check_choice("A further keyword", name, ForAllRegions.__annotations__)
    return read_regions(regions, **for_all) if is_path(regions) else checked_table(regions, for_all)

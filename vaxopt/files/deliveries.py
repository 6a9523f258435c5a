"""Deliveries of doses, from a file."""

from typing import Unpack

import numpy as np
import pandas as pd

from vaxopt.files.header import Layout
from vaxopt.files.numbers import Quantity, check_whole, read_numbers
from vaxopt.files.options import File, FilePath, ReadOptions
from vaxopt.files.periods import read_periods, time_column
from vaxopt.files.table import Table
from vaxopt.files.totals import sums_of_others

_LAYOUT = Layout(labels=("date", "period"), values=("doses",), required=("doses",))


def read_deliveries(path: FilePath, **options: Unpack[ReadOptions]) -> pd.Series:
    """Doses by date, or by period 1, 2, ... if the file has no dates.

    The file has a column `doses`, and may have `date` or `period`. The options are those of
    `read_regions`, and `date_order`: "dmy", "mdy" or "ymd".
    """
    table = Table.read(File.of(path, "deliveries", options), _LAYOUT)
    if "cumul" in table.header[table.positions["doses"]].lower():
        message = "the header speaks of a running total. Give the doses of each period alone."
        raise table.fault(0, table.positions["doses"], message)
    quantity = Quantity("doses", [table.positions["doses"]], "count")
    doses = read_numbers(table, [quantity])["doses"][:, 0]
    check_whole(table, "doses", doses)
    position = time_column(table)
    index = read_periods(table, position)
    if position is None:
        if others := [
            name for at, name in enumerate(table.header) if name and at != table.positions["doses"]
        ]:
            choice = table.file.flag("column", f"date={others[0]}")
            table.file.notice(
                f"no dates found: the rows are periods 1, 2, ... For dates, give {choice}."
            )
        if sums_of_others(doses).get(len(doses) - 1) == len(doses) - 1:
            last = table.row_numbers[-1]
            table.file.notice(f"row {last} is the sum of the others. Remove it if it is a total.")
    elif index.name == "period":
        if len(faults := np.flatnonzero(np.diff(index) != 1)):
            message = "the periods do not rise by 1. Give each one row, in order."
            raise table.fault(int(faults[0]) + 1, position, message)
        index = pd.RangeIndex(1, len(doses) + 1, name="period")
    deliveries = pd.Series(doses, index=index, name="doses")
    deliveries.attrs = table.file.provenance()
    return deliveries

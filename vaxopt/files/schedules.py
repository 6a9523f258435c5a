"""A schedule of doses, from a file."""

from typing import Unpack

import numpy as np
import pandas as pd

from vaxopt.files.cells import is_number, text_of
from vaxopt.files.header import Layout
from vaxopt.files.numbers import Quantity, read_numbers
from vaxopt.files.options import File, FilePath, ReadOptions
from vaxopt.files.periods import read_periods, time_column
from vaxopt.files.table import Table
from vaxopt.files.totals import without_total_column

_LAYOUT = Layout(labels=("date", "period", "region"), values=("doses",), wide=True)


def read_schedule(path: FilePath, **options: Unpack[ReadOptions]) -> pd.DataFrame:
    """Doses as periods × regions, indexed by date or by period.

    The file is wide (`date` or `period`, then one column a region) or long (`date` or `period`,
    `region`, `doses`; a pair that has no row gets none). The options are those of
    `read_deliveries`.
    """
    table = Table.read(File.of(path, "schedule", options), _LAYOUT)
    is_long = {"region", "doses"} <= table.positions.keys()
    if not is_long and _is_region_called_date(table):
        del table.positions["date"]
    schedule = (_long if is_long else _wide)(table, time_column(table))
    schedule = without_total_column(schedule, table.file).rename_axis(columns="region")
    schedule.attrs = table.file.provenance()
    return schedule


def _is_region_called_date(table: Table) -> bool:
    if "date" in table.file.columns or not {"date", "period"} <= table.positions.keys():
        return False
    return table.positions["period"] == 0 and all(
        map(is_number, table.cells(table.positions["date"]))
    )


def _wide(table: Table, time: int | None) -> pd.DataFrame:
    if time is None and "region" in table.positions:
        raise table.file.error(
            "has regions in rows, and no column 'doses'. Give one column a region and one row a "
            "period, or the columns date (or period), region and doses."
        )
    columns = table.other_columns(time, _numbering(table))
    doses = read_numbers(table, [Quantity("doses", list(columns.values()), "count")])["doses"]
    return pd.DataFrame(doses, index=read_periods(table, time), columns=list(columns))


def _numbering(table: Table) -> int | None:
    """A column that numbers the periods beside their dates is no region."""
    if (position := table.positions.get("period")) is None:
        return None
    counting = [str(number) for number in range(1, len(table.rows) + 1)]
    return position if list(map(text_of, table.cells(position))) == counting else None


def _long(table: Table, time: int | None) -> pd.DataFrame:
    if time is None:
        choice = table.file.flag("column", "date=HEADER")
        raise table.file.error(f"has no column 'date' or 'period'. Add one, or give {choice}.")
    regions = table.names(table.positions["region"])
    pairs = pd.MultiIndex.from_arrays([read_periods(table, time), regions])
    if pairs.has_duplicates:
        index = int(np.argmax(pairs.duplicated()))
        message = f"{regions[index]!r} comes twice in this period. Give it one row."
        raise table.fault(index, table.positions["region"], message)
    doses = read_numbers(table, [Quantity("doses", [table.positions["doses"]], "count")])["doses"]
    wide = pd.Series(doses[:, 0], index=pairs).unstack(fill_value=0.0)
    return wide[list(dict.fromkeys(regions))]

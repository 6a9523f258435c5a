"""A matrix of flows or contacts, from a file."""

from typing import Unpack

import pandas as pd

from vaxopt.declaration.kinds import Source
from vaxopt.reading.cells.values import text_of
from vaxopt.reading.file import File, ReadOptions
from vaxopt.reading.grids import is_filled
from vaxopt.reading.tables.header import Layout
from vaxopt.reading.tables.numbers import Magnitude, Quantity, read_numbers
from vaxopt.reading.tables.table import FileTable
from vaxopt.reading.tables.totals import without_total_column

_LAYOUT = Layout(labels=("region",), wide=True)


def read_matrix(path: Source, **options: Unpack[ReadOptions]) -> pd.DataFrame:
    """A table of numbers with regions' names in its header and in its first column.

    The options are those of `read_regions`.
    """
    table = FileTable.read(File.of(path, "matrix", options), _LAYOUT)
    labels = _label_column(table)
    columns = table.other_columns(labels)
    # Beside whole numbers in the hundreds, 19.208 is as likely a count of travellers.
    cells = (text_of(row[at]) for row in table.rows[:50] for at in columns.values())
    kind: Magnitude = "count" if any(len(cell) == 3 and cell.isdigit() for cell in cells) else "any"
    values = read_numbers(table, [Quantity("values", list(columns.values()), kind)])["values"]
    rows = table.names(labels)
    matrix = pd.DataFrame(values, index=rows, columns=_spelt_as(rows, list(columns)))
    matrix = without_total_column(matrix, table.file)
    matrix.attrs = table.file.provenance()
    return matrix


def _spelt_as(rows: list[str], header: list[str]) -> list[str]:
    """A header in capitals names the same regions as the rows do."""
    spellings = {name.casefold(): name for name in rows}
    if len(spellings) < len(rows):
        return header
    return [spellings.get(name.casefold(), name) for name in header]


def _label_column(table: FileTable) -> int:
    """The first column, unless it is the last that repeats the header's names."""
    if "region" in table.file.columns:
        return table.positions["region"]
    filled = [at for at in range(len(table.header)) if is_filled(table.cells(at))]
    names = set(table.header) - {""}
    ends = (filled[0], filled[-1])
    return max(ends, key=lambda at: len(names.intersection(map(text_of, table.cells(at)))))

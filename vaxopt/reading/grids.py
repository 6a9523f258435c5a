"""A file as rows of cells: delimited text, or the sheets of a workbook."""

from collections.abc import Sequence
from dataclasses import dataclass

from vaxopt.reading.cells.values import Cell
from vaxopt.reading.decoding import decoded
from vaxopt.reading.file import File
from vaxopt.reading.formats.delimited import delimited_rows
from vaxopt.reading.formats.workbooks import Merge, is_workbook, read_sheets
from vaxopt.reading.limits import MOST_BYTES
from vaxopt.reading.upload import correct, note

Row = list[Cell]


@dataclass(frozen=True)
class Grid:
    """Row i of `rows` is row i + 1 to the user. Text has a delimiter; a sheet has a name."""

    rows: list[Row]
    sheet: str | None = None
    delimiter: str | None = None
    merges: Sequence[Merge] = ()


def read_grids(file: File) -> list[Grid]:
    """The grids in which the table may be. The content decides the format, not the name."""
    data = file.content(MOST_BYTES)
    if is_workbook(data):
        grids = [Grid(rows, name, merges=merges) for name, rows, merges in read_sheets(data, file)]
    else:
        rows, delimiter = delimited_rows(decoded(data, file), file)
        grids = [Grid(rows, delimiter=delimiter)]
    for grid in grids:
        correct(file, grid.sheet, grid.rows)
    note(file, grids=grids)
    if filled := [grid for grid in grids if any(map(is_filled, grid.rows))]:
        return filled
    raise file.error("is empty." if file.sheet is None else f"has nothing in sheet {file.sheet!r}.")


def is_filled(row: Row) -> bool:
    return row.count("") < len(row)

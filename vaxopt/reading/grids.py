"""A file as rows of cells: delimited text, or the sheets of a workbook."""

import csv
import io
import re
import unicodedata
import zipfile
from dataclasses import dataclass
from itertools import islice
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from vaxopt.errors import InputError, suggestion
from vaxopt.reading.cells.formulas import unguarded
from vaxopt.reading.decoding import decoded
from vaxopt.reading.file import File
from vaxopt.reading.upload import correct, note

MOST_BYTES = 100_000_000
MOST_UNPACKED_BYTES = 1_000_000_000
MOST_CELLS = 20_000_000
MOST_ROWS = 2_000_000

Cell = Any  # stripped text, which is "" for an empty cell, or a workbook's number or date
Row = list[Cell]

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DELIMITERS = "\t;|,"  # the first wins a tie
_NUMBER_OR_DATE = re.compile(r"[\d\s.,'%/:eE+-]+")
_FILLED_XLSX_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d+)"[^>/]*>')


@dataclass(frozen=True)
class Grid:
    """Row i of `rows` is row i + 1 to the user. Text has a delimiter; a sheet has a name."""

    rows: list[Row]
    sheet: str | None = None
    delimiter: str | None = None


def read_grids(file: File) -> list[Grid]:
    """The grids in which the table may be. The content decides the format, not the name."""
    data = file.content(MOST_BYTES)
    is_workbook = data.startswith((_ZIP, _OLD_EXCEL))
    grids = _sheets(data, file) if is_workbook else [_delimited(decoded(data, file), file)]
    for grid in grids:
        correct(file, grid.sheet, grid.rows)
    note(file, grids=grids)
    if filled := [grid for grid in grids if any(map(is_filled, grid.rows))]:
        return filled
    raise file.error("is empty." if file.sheet is None else f"has nothing in sheet {file.sheet!r}.")


def is_filled(row: Row) -> bool:
    return row.count("") < len(row)


def _check_extent(file: File, rows: int, cells: int) -> None:
    if rows > MOST_ROWS:
        raise file.too_large(f"{MOST_ROWS:,} rows")
    if cells > MOST_CELLS:
        raise file.too_large(f"{MOST_CELLS:,} cells, counting empty ones")


def _delimited(text: str, file: File) -> Grid:
    if re.match(r"\s*(<[?!a-zA-Z][^,;\t]*>\s*<|[\[{]\s*[{\"])", text[:1000]):
        raise file.error("holds HTML, XML or JSON, not a table. Save it as CSV or xlsx.")
    text = re.sub(r"\r\r?\n|\r", "\n", text)
    if "```" in text:  # the fence around a table that was copied from a page
        text = re.sub(r"(?m)^```\w*$", "", text)
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _likeliest_delimiter(text[:100_000])
    _check_extent(file, text.count("\n"), text.count(delimiter))
    text = re.sub(f'" +(?={re.escape(delimiter)}|\n|$)', '"', text)
    rows: list[Row] = []
    try:
        # Strict, or a quote left open would swallow the rows that follow.
        for row in csv.reader(
            io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True
        ):
            rows.append([unguarded(cell.strip()) for cell in row])
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{file.path}, row {len(rows) + 1}: the cells cannot be told apart ({error}). "
            'Close every quote, and write a quote inside a quoted cell as "".'
        ) from None
    _check_extent(file, len(rows), len(rows) * max(map(len, rows), default=0))
    return Grid(rows, delimiter=delimiter)


def _likeliest_delimiter(sample: str) -> str:
    """The one that leaves the most numbers whole. `csv.Sniffer` is misled by titles and 1,5."""

    def merit(delimiter: str) -> tuple[int, int]:
        reader = csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True)
        split = [row for row in islice(reader, 300) if len(row) > 1]
        if all(_NUMBER_OR_DATE.fullmatch(",".join(row)) for row in split) and delimiter == ",":
            return -1, 0  # no header has a comma: these are single numbers such as 1,500
        cells = (cell for row in split for cell in row)
        return sum(len(cell) for cell in cells if _NUMBER_OR_DATE.fullmatch(cell)), len(split)

    best = max(_DELIMITERS, key=merit)
    dates_and_numbers = re.search(r"(?m)^\d+[-/]\d+[-/]\d+,\d", sample)
    return "," if dates_and_numbers and best not in sample else best


def _sheets(data: bytes, file: File) -> list[Grid]:
    try:
        if data.startswith(_ZIP):
            _check_archive(data, file)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids = []
        for name in _sheet_names(workbook, file):
            sheet = workbook.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            _check_extent(file, last_row + 1, (last_row + 1) * (last_column + 1))
            rows = sheet.to_python(skip_empty_area=False)
            grids.append(Grid([[_tidy(cell) for cell in row] for row in rows], sheet=name))
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine's Rust is no Exception
        raise file.error(
            f"cannot be read as a workbook ({error}). If it is damaged, zipped or has a password, "
            "open it and save it again as xlsx or CSV."
        ) from None
    return grids


def _tidy(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell.replace("\0", "").strip())
    return cell


def _sheet_names(workbook: CalamineWorkbook, file: File) -> list[str]:
    names = workbook.sheet_names
    if file.sheet is None:
        return [
            sheet.name
            for sheet in workbook.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
    known = {f"{mark}{n}": name for n, name in enumerate(names, 1) for mark in ("", "#")}
    if isinstance(file.sheet, int) and str(file.sheet) in known:
        return [known[str(file.sheet)]]
    known |= {name.strip().casefold(): name for name in names}
    if (wanted := str(file.sheet).strip().casefold()) not in known:
        raise file.error(f"has no sheet {file.sheet!r}. {suggestion(file.sheet, names)}")
    return [known[wanted]]


def _check_archive(data: bytes, file: File) -> None:
    """calamine lays a sheet out in full, so one stray cell far away would exhaust the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise file.too_large(f"{MOST_UNPACKED_BYTES / 1e6:,.0f} MB when unpacked")
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            rows = columns = 0
            with archive.open(name) as part:
                while chunk := part.read(10_000_000):
                    if cells := _FILLED_XLSX_CELL.findall(chunk):
                        rows = max(rows, int(cells[-1][1]))
                        columns = max(columns, *map(_column_number, {cell[0] for cell in cells}))
            _check_extent(file, rows, rows * columns)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**power for power, letter in enumerate(reversed(letters)))

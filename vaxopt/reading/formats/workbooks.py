"""The sheets of an xlsx, xls or ods workbook, as their user sees them."""

import io
import re
import unicodedata
import zipfile
from typing import NamedTuple

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from vaxopt.errors import InputError, suggestion
from vaxopt.reading.cells.values import Cell, Percentage
from vaxopt.reading.file import File
from vaxopt.reading.formats.appearance import ZIP, Look, column_number, looks_in
from vaxopt.reading.limits import MOST_UNPACKED_BYTES, check_extent

Merge = tuple[tuple[int, int], tuple[int, int]]  # the row and column of its first and last cells

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_FILLED_XLSX_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d+)"[^>/]*>')


class Sheet(NamedTuple):
    name: str
    rows: list[list[Cell]]
    merges: list[Merge]


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, _OLD_EXCEL))


def read_sheets(data: bytes, file: File) -> list[Sheet]:
    try:
        if data.startswith(ZIP):
            _check_archive(data, file)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {}
        for name in _sheet_names(workbook, file):
            sheet = workbook.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            check_extent(file, last_row + 1, (last_row + 1) * (last_column + 1))
            rows = [list(map(_tidy, row)) for row in sheet.to_python(skip_empty_area=False)]
            sheets[name] = Sheet(name, rows, sheet.merged_cell_ranges or [])
        for look in looks_in(data, sheets):
            _show(look, sheets[look.sheet].rows, file)
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine's Rust is no Exception
        raise file.error(
            f"cannot be read as a workbook ({error}).",
            "If it is damaged, zipped or has a password, open it and save it again as xlsx or CSV.",
        ) from None
    return list(sheets.values())


def _tidy(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell.replace("\0", "").strip())
    return cell


def _show(look: Look, rows: list[list[Cell]], file: File) -> None:
    is_inside = look.row < len(rows) and look.column < len(rows[look.row])
    value: Cell = rows[look.row][look.column] if is_inside else ""
    if look.fault:
        check_extent(file, look.row + 1, (look.row + 1) * (look.column + 1))
        rows += [[] for _ in range(look.row + 1 - len(rows))]
        rows[look.row] += [""] * (look.column + 1 - len(rows[look.row]))
        rows[look.row][look.column] = look.fault
    elif type(value) in (int, float) and look.format == "%":
        rows[look.row][look.column] = Percentage(value)
    elif type(value) in (int, float) and value >= 0 and value % 1 == 0:
        rows[look.row][look.column] = f"{value:.0f}".zfill(len(look.format))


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
        raise file.error(f"has no sheet {file.sheet!r}.", suggestion(file.sheet, names))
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
                        letters = {cell[0].decode() for cell in cells}
                        rows = max(rows, int(cells[-1][1]))
                        columns = max(columns, *map(column_number, letters))
            check_extent(file, rows, rows * columns)

"""The one reader: from a file to the rows of its table, without titles, totals and footnotes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from vaxopt.errors import InputError, check_choice, listing
from vaxopt.phrases import Text
from vaxopt.reading.cells.dates import looks_like_dates
from vaxopt.reading.cells.values import Cell, is_number, text_of
from vaxopt.reading.file import File
from vaxopt.reading.grids import Grid, Row, is_filled, read_grids
from vaxopt.reading.tables.filters import Filter
from vaxopt.reading.tables.header import (
    Header,
    Layout,
    find_header,
    is_numbering,
    no_such_column,
    positions_of,
)
from vaxopt.reading.tables.totals import is_total
from vaxopt.reading.upload import note

RESULT_SHEET = "vaxopt result"

_CREDIT = re.compile(
    r"©|copyright\b|(sources?|notes?|quelle|stand|fuente|fonte|bron|updated)\b[^:]{0,12}:", re.I
)
_REMARK = re.compile(
    r"__|[^\w(](?!N/A$|$)|\(?\w\)|\d\.? |(source|note)s?\b|.*:|(\S+ +){5}|.* \w{4,}\.$", re.I
)
_WORD = re.compile(r"^(?!null|none)[^\W\d]{4}", re.I)
_UNIT = re.compile(r"|[(\[].*[)\]]|units?|name|text|date|[dmy]{2,4}([-/.][dmy]{2,4}){2}", re.I)


@dataclass
class FileTable:
    """Rows of equal length, each with the number that the user sees."""

    file: File
    grid: Grid
    header: list[str]
    positions: dict[str, int]
    title: str
    rows: list[Row]
    row_numbers: list[int]

    @classmethod
    def read(cls, file: File, layout: Layout) -> Self:
        names = [*layout.labels, *layout.values]
        for name in file.columns:
            check_choice(f"A column of the {file.role}", name, names)
        filters = [Filter.parse(text) for text in file.where]
        wanted: dict[str, str | int] = {name: file.columns.get(name, name) for name in names}
        wanted |= {each.text: wanted.get(each.column, each.column) for each in filters}
        note(file, layout=layout)
        grid, header = _choose_grid(file, wanted, layout)
        note(file, grid=grid, header=header)
        positions = positions_of(header, wanted, file)
        for name in [*file.columns, *layout.required, *file.where]:
            if name not in positions:
                mapping = file.setting("columns", "HEADER", key=name)
                remedy: Text = (
                    "Name the column that holds it with " + mapping + ", or #1 for the first."
                )
                remedy = remedy if name in names else f"Correct the filter {name!r}."
                raise no_such_column(file, grid, header, wanted[name], remedy)

        repeated = grid.rows[header.row] if header.row >= 0 else None
        below = enumerate(grid.rows[header.start :], header.start + 1)
        numbers = [number for number, row in below if is_filled(row) and row != repeated]
        table = cls(
            file,
            grid,
            header.texts,
            {name: positions[name] for name in names if name in positions},
            " ".join(text_of(cell) for row in grid.rows[: max(header.row, 0)] for cell in row),
            [grid.rows[number - 1] for number in numbers],
            numbers,
        )
        note(file, table=table)
        table._trim(header, layout)
        for each in filters:
            table.keep(each.passes(table.cells(positions[each.text]), file))
        table._leave_out_totals(layout)
        if not table.rows:
            cause = (
                f"that pass {listing(file.where)}" if numbers and filters else "below its header"
            )
            raise file.error(f"has no rows {cause}.")
        if header.by_position and file.columns:
            file.notice(f"the data are taken to begin in row {table.row_numbers[0]}.")
        return table

    @property
    def name(self) -> str:
        return f"{self.file.path}, sheet {self.grid.sheet!r}" if self.grid.sheet else self.file.path

    def cells(self, position: int) -> list[Cell]:
        return [row[position] for row in self.rows]

    def names(self, position: int) -> list[str]:
        names = [text_of(row[position]) for row in self.rows]
        if "" in names:
            raise self.fault(names.index(""), position, "the name is empty. Name every row.")
        return names

    def other_columns(self, *used: int | None) -> dict[str, int]:
        """The columns of a wide table, by the names of their regions."""
        columns: dict[str, int] = {}
        for position, text in enumerate(self.header):
            if position in used or not (text or is_filled(self.cells(position))):
                continue
            cells = self.cells(position)
            if not any(map(is_number, cells)) and any(map(_WORD.search, map(text_of, cells))):
                self.file.notice(f"left out column {self.column_name(position)!r} as text.")
            elif not text or columns.setdefault(text, position) != position:
                fault = f"is a second column {text!r}" if text else "has no name"
                raise InputError(
                    f"{self.name}: column #{position + 1} {fault}. Give each region one column."
                )
        if not columns:
            raise self.file.error("has no column of numbers. Give each region one column.")
        return columns

    def column_name(self, position: int) -> str:
        return self.header[position] or f"#{position + 1}"

    def fault(self, index: int, position: int, cause: Text, remedy: Text = "") -> InputError:
        place = f"row {self.row_numbers[index]}, column {self.column_name(position)!r}"
        return InputError(f"{self.name}, {place}: " + cause, remedy, input=self.file.input)

    def keep(self, kept: Sequence[bool]) -> None:
        self.rows = [row for row, keep in zip(self.rows, kept, strict=True) if keep]
        self.row_numbers = [n for n, keep in zip(self.row_numbers, kept, strict=True) if keep]

    def leave_out(self, indices: Sequence[int], reason: str) -> None:
        """No row below the header goes without a notice, unless the user filters it out."""
        if not indices:
            return
        texts = (next(text_of(cell) for cell in self.rows[at] if cell != "") for at in indices)
        numbers = ", ".join(str(self.row_numbers[at]) for at in indices[:5])
        more = f" and {len(indices) - 5:,} more" if len(indices) > 5 else ""
        rows = f"rows {numbers}{more}" if len(indices) > 1 else f"row {numbers}"
        shown = listing(dict.fromkeys(text[:30] for text in texts), most=3)
        self.file.notice(f"left out {rows} as {reason}: {shown}.")
        gone = set(indices)
        self.keep([index not in gone for index in range(len(self.rows))])

    def _trim(self, header: Header, layout: Layout) -> None:
        """Take off the rest of the header and the footnotes, and square up what remains."""
        labels = [self.positions[name] for name in layout.labels if name in self.positions]
        values = [self.positions[name] for name in layout.values if name in self.positions]
        if layout.wide:
            labels = labels or [next((at for at, text in enumerate(self.header) if text), 0)]
            values = values or [at for at in range(len(self.header)) if at not in labels]
        while self.rows and _continues_header(self.rows[0], labels, values, layout):
            if not layout.wide:
                for position, cell in enumerate(self.rows[0][: len(self.header)]):
                    if position in values and not is_number(cell):
                        self.header[position] = f"{self.header[position]} {cell}".strip()
            self.leave_out([0], "part of the header")
        self.leave_out(range(self._first_footnote(values), len(self.rows)), "footnotes")
        if self.grid.delimiter and self.rows:
            self._check_lengths(header)
        width = max([len(self.header), *map(len, self.rows)])
        self.header += [""] * (width - len(self.header))
        self.rows = [
            row if len(row) == width else row + [""] * (width - len(row)) for row in self.rows
        ]

    def _first_footnote(self, values: list[int]) -> int:
        """Notes end the file and hold no numbers. The first reads as a note, or follows a gap.

        A last region that has merely lost its numbers is neither, and so is refused later.
        """
        first = len(self.rows)
        for index in range(len(self.rows) - 1, 0, -1):
            row = self.rows[index]
            text = next(text_of(cell) for cell in row if cell != "")
            if _CREDIT.match(text):
                first = index
            elif any(is_number(cell) for cell in _at(row, values)) or looks_like_dates([text]):
                break
            elif _REMARK.match(text) or self.row_numbers[index] > self.row_numbers[index - 1] + 1:
                first = index
        return first

    def _check_lengths(self, header: Header) -> None:
        """An unquoted 1,234 is two cells, and moves all that follow it under the wrong headers."""
        heading = self.grid.rows[max(header.row, 0) : self.row_numbers[0] - 1]
        expected, shortest = max(map(len, heading), default=0), min(map(len, self.rows))
        names = [at for row in heading for at, cell in enumerate(row) if cell != ""]
        named = 1 + max([*self.positions.values(), *names], default=0)
        if header.by_position:
            named = max(named, shortest)
        for row, number in zip(self.rows, self.row_numbers, strict=True):
            if len(row) > named and (
                len(row) > max(expected, shortest)
                or is_filled(row[max(expected, named) :])
                or (self.grid.delimiter == "," and row[named][:1].isdigit())
            ):
                raise InputError(
                    f"{self.name}, row {number}: there are more cells than the header has names. "
                    f"Put quotes around any name or number that holds {self.grid.delimiter!r}, "
                    "and name every column."
                )

    def _leave_out_totals(self, layout: Layout) -> None:
        """A total is named in a column of labels or, where those are empty, in any other."""
        labels = [self.positions[name] for name in layout.labels if name in self.positions]
        totals = []
        for index, row in enumerate(self.rows):
            own = [row[position] for position in labels]
            if any(map(is_total, own if is_filled(own) else row)):
                totals.append(index)
        if len(totals) < len(self.rows):  # else it is a category, such as men and women together
            self.leave_out(totals, "totals")


def _at(row: Row, positions: list[int]) -> Row:
    return [row[position] if position < len(row) else "" for position in positions]


def _continues_header(row: Row, labels: list[int], values: list[int], layout: Layout) -> bool:
    """A row of units, or the columns' numbers as statistical offices print them."""
    if not layout.wide and is_numbering(row):
        return True
    cells = _at(row, values)
    if any(map(is_number, cells)) or not is_filled(cells):
        return False
    return all(_UNIT.fullmatch(text_of(cell)) for cell in _at(row, labels) or cells)


def _choose_grid(
    file: File, wanted: Mapping[str, str | int], layout: Layout
) -> tuple[Grid, Header]:
    """The one sheet that holds such a table. If none does, the nearest, to be refused by name."""
    grids = read_grids(file)
    grids = [grid for grid in grids if grid.sheet == RESULT_SHEET] or grids
    options = [
        (grid, find_header(grid, _with_bare_numbers(grid, wanted), layout)) for grid in grids
    ]

    def merit(option: tuple[Grid, Header]) -> tuple[bool, int]:
        grid, header = option
        least = 2 if layout.wide else 1
        rows = (row for row in grid.rows[header.start :][:50] if any(map(is_number, row)))
        has_numbers = any(len(row) - row.count("") >= least for row in rows)
        complete = all(header.found.get(name) for name in [*layout.required, *file.columns])
        return has_numbers and complete, has_numbers + len(header.found)

    fitting = [option for option in options if merit(option)[0]]
    if layout.wide:
        fitting = [option for option in fitting if option[1].found] or fitting
    if len(fitting) > 1:
        sheets = [str(grid.sheet) for grid, _ in fitting]
        raise file.error(
            f"has a table in more than one sheet: {listing(sheets, most=12)}.",
            "Choose one, as in " + file.setting("sheet", sheets[0]) + ".",
        )
    return max(fitting or options, key=merit)


def _with_bare_numbers(grid: Grid, wanted: Mapping[str, str | int]) -> Mapping[str, str | int]:
    """A lone column of numbers needs no header to be read as doses."""
    first = next(filter(is_filled, grid.rows))
    if wanted.get("doses") == "doses" and len(first) == 1 and is_number(first[0]):
        return {**wanted, "doses": 1}
    return wanted

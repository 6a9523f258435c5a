"""A file in memory, whose cells can be corrected, and which keeps what the reader saw in it."""

import io
from collections.abc import Iterable
from typing import Any, NamedTuple

from vaxopt.reading.file import File


class Correction(NamedTuple):
    """`row` and `column` count from 0. A file of text has no `sheet`."""

    sheet: str | None
    row: int
    column: int
    value: str | float


class Upload(io.BytesIO):
    """`seen` has as much as the reader got to, so that a file which fails can be shown too.

    Its keys are `layout`, `grids`, `grid`, `header`, `table` and `units`.
    """

    def __init__(self, name: str, content: bytes, corrections: Iterable[Correction] = ()) -> None:
        super().__init__(content)
        self.name, self.corrections = name, list(corrections)
        self.seen: dict[str, Any] = {}


def note(file: File, **seen: object) -> None:
    if isinstance(file.stream, Upload):
        file.stream.seen |= seen


def correct(file: File, sheet: str | None, rows: list[list[Any]]) -> None:
    """Put the user's corrections into the rows, as if the file held them."""
    width = max(map(len, rows), default=0)
    for each in file.stream.corrections if isinstance(file.stream, Upload) else ():
        if each.sheet == sheet and 0 <= each.row < len(rows) and 0 <= each.column < width:
            row = rows[each.row]
            row += [""] * (each.column + 1 - len(row))
            row[each.column] = each.value

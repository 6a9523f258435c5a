"""Flags that say how to read a file.

A plain flag is for the regions. `deliveries:`, `schedule:` or `matrix:` before its value aims it at
another file, so that settling one file never changes how another is read.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from vaxopt.errors import InputError

_FILES = ("regions", "deliveries", "schedule", "matrix")


def _flag(metavar: str, text: str) -> Any:
    panel = "Reading files (regions, or prefix deliveries:, schedule: or matrix:)"
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


Column = Annotated[
    list[str] | None,
    _flag("NAME=HEADER", "Where a column is: population=POP2019, or region=#1 for the first."),
]
Where = Annotated[
    list[str] | None,
    _flag("TEST", "Keep rows with HEADER=A|B; drop them with HEADER!=A|B. * is any text."),
]
Unit = Annotated[
    list[str] | None,
    _flag("NAME=UNIT", "A column's unit: infected=people or percent; population=thousands."),
]
Sheet = Annotated[list[str] | None, _flag("NAME", "The sheet of a workbook.")]
Decimal = Annotated[list[str] | None, _flag("MARK", "The decimal mark: point or comma.")]
Encoding = Annotated[list[str] | None, _flag("NAME", "The text's encoding, such as cp1250.")]
DateOrder = Annotated[list[str] | None, _flag("ORDER", "dmy, mdy or ymd, for all dates.")]

Values = Sequence[str] | None


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The flags as typed: `read_regions(path, **Reading(sheet=sheet, ...).of("regions"))`."""

    column: Values = None
    where: Values = None
    unit: Values = None
    sheet: Values = None
    decimal: Values = None
    encoding: Values = None
    date_order: Values = None

    def of(self, file: str) -> dict[str, Any]:
        """The keywords for the reader of "regions", "deliveries", "schedule" or "matrix"."""
        keywords: dict[str, Any] = {
            "columns": _pairs("--column", "population=POP2019", _aimed_at(file, self.column)),
            "units": _pairs("--unit", "infected=percent", _aimed_at(file, self.unit)),
            "where": _aimed_at(file, self.where),
        }
        for name in ("sheet", "decimal", "encoding", "date_order"):
            plain = ("deliveries", "schedule") if name == "date_order" else ("regions",)
            if values := _aimed_at(file, getattr(self, name), plain):
                keywords[name] = values[-1]
        return {name: value for name, value in keywords.items() if value}


def _aimed_at(file: str, values: Values, plain: Sequence[str] = ("regions",)) -> list[str]:
    """The values meant for this file; those that name it come last, and so prevail."""
    general, named = [], []
    for value in values or ():
        target, colon, rest = value.partition(":")
        if colon and target in _FILES:
            named += [rest] if target == file else []
        elif file in plain:
            general.append(value)
    return general + named


def _pairs(flag: str, example: str, values: Sequence[str]) -> dict[str, str]:
    pairs = {}
    for value in values:
        name, _, meaning = (part.strip() for part in value.partition("="))
        if not (name and meaning):
            raise InputError(f"{flag} cannot be {value!r}. Write it like {flag} {example}.")
        pairs[name.lower()] = meaning
    return pairs

"""Columns of cells as numbers. A column is read one way throughout, and never on a guess."""

import functools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from vaxopt.errors import check_choice
from vaxopt.phrases import Text, joined
from vaxopt.reading.cells.values import Cell, is_number, is_percent, number_in, text_of
from vaxopt.reading.tables.table import FileTable
from vaxopt.reading.upload import note

Magnitude = Literal["count", "share", "small", "any"]  # a "small" number is below 1,000

# The caller turns "people" into a share, as it knows the population.
_FACTORS: dict[Magnitude, dict[str, float]] = {
    "count": {"ones": 1, "thousands": 1e3, "millions": 1e6},
    "share": {"share": 1, "percent": 1e-2, "per-1000": 1e-3, "per-100000": 1e-5, "people": 1},
}
_MULTIPLE = re.compile(
    r"(?:\b(?:in|en|x)\s*|[(\[×]\s*)(?:thousands?|tausend|tsd|milliers|miles|millions?|mio|mill\b"
    r"|1[ ,.'\xa0]?000\b)|['’(]000s?\b|\b000s\b",
    re.I,
)
_MULTIPLE_IN_HEADER = re.compile(
    rf"{_MULTIPLE.pattern}|thousands|millions|lakh|crore|\((\d*k|m|mn|mil|10+s|%)\)", re.I
)
_RATE = re.compile(r"%|‰|/ ?10|per[ _]?cent|(?<![a-z])(pct|per|prozent)(?![a-z])", re.I)
_RATE_IN_TITLE = re.compile(r"\b(in|en|as) (%|per ?cent|prozent|pourcent)|\(%\)|percentages", re.I)
_REMARK = re.compile(r"[(\[][^()\[\]]*[)\]]")
_HARMLESS_REMARK = re.compile(
    r"\b(19|20)\d\d\b|^.\w.$|people|persons|total|count|number|doses|courses|share|fraction", re.I
)
LIKE_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_COUNT = re.compile(r"[(\[](count|number|n|people|persons|cases)[)\]]", re.I)
_PLAIN = re.compile(r"[0-9.eE+\n-]*")
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class Quantity:
    """What the file's columns at `positions` hold. `name` is what the user gives a unit for."""

    name: str
    positions: Sequence[int]
    kind: Magnitude


def read_numbers(
    table: FileTable, quantities: Sequence[Quantity]
) -> dict[str, NDArray[np.float64]]:
    """For each quantity, rows × its columns: all present, finite and not negative."""
    note(table.file, units={each.name: list(_FACTORS.get(each.kind, ())) for each in quantities})
    for name in table.file.units:
        with_units = [each.name for each in quantities if each.kind in _FACTORS]
        check_choice(f"A column with a unit in {table.name}", name, with_units)
    shown = {each.name: _mark_shown(table, each) for each in quantities}
    in_file = {mark for mark in shown.values() if mark}
    numbers = {}
    for each in quantities:
        given = None if _is_small(table, each) else table.file.decimal
        mark = given or shown[each.name] or _mark_implied(table, each, in_file)
        columns = [_column(table, position, mark) for position in each.positions]
        numbers[each.name] = np.column_stack(columns) * _factor(table, each)
    return numbers


def check_whole(table: FileTable, name: str, counts: NDArray[np.float64]) -> None:
    """36.819 people is what a spreadsheet makes of 36,819 as other countries write it."""
    if name in table.file.units or table.file.decimal:
        return
    for index in map(int, np.flatnonzero((counts < 1000) & (counts % 1 > 0))):
        if LIKE_THOUSANDS.fullmatch(text := repr(float(counts[index]))):
            raise table.fault(
                index,
                table.positions[name],
                f"{text} is ambiguous, as counts are seldom fractions.",
                "Give "
                + table.file.units_of(name, "ones")
                + " if it is so, or "
                + table.file.units_of(name, "thousands")
                + " if the whole column is in thousands. Otherwise correct the cell.",
            )


def _marked_cells(table: FileTable, quantity: Quantity) -> Iterator[tuple[int, int, str]]:
    for position in quantity.positions:
        for index, cell in enumerate(table.cells(position)):
            if isinstance(cell, str) and not cell.isdigit():
                yield index, position, cell


def _is_small(table: FileTable, quantity: Quantity) -> bool:
    """Whether its values are below 1,000, so that no mark in them can group thousands."""
    unit = table.file.units.get(quantity.name, "share")
    return quantity.kind == "small" or (quantity.kind == "share" and unit in ("share", "percent"))


def _mark_shown(table: FileTable, quantity: Quantity) -> str | None:
    """The decimal mark, from the first cell that can be read in only one way."""
    small = _is_small(table, quantity)
    for _, _, cell in _marked_cells(table, quantity):
        readings = {mark: value for mark in ".," if (value := number_in(cell, mark)) is not None}
        if len(readings) == 1:
            return next(iter(readings))
        if small and len(set(readings.values())) == 2:
            return min(readings, key=readings.__getitem__)
    return None


def _mark_implied(table: FileTable, quantity: Quantity, in_file: set[str]) -> str:
    """The mark for cells such as 1.234, from the other columns or the delimiter.

    These never make a count a fraction: 1.234 people is more likely a slip than meant.
    """
    implied = in_file or ({"."} if table.grid.delimiter == "," else set())
    counts = quantity.kind != "any"
    for index, position, cell in _marked_cells(table, quantity):
        point, comma = number_in(cell, "."), number_in(cell, ",")
        if point is None or comma is None or point == comma:
            continue
        if len(implied) == 1 and not (counts and implied == {"." if point < comma else ","}):
            return next(iter(implied))
        choices = (
            table.file.setting("decimal", mark) + f" if it is {value:.12g}"
            for mark, value in (("point", point), ("comma", comma))
        )
        remedy = "Give " + joined(", or ", choices) + "."
        raise table.fault(index, position, f"{cell!r} is ambiguous.", remedy)
    return "."


def _column(table: FileTable, position: int, mark: str) -> NDArray[np.float64]:
    cells = table.cells(position)
    values = _plain_numbers(cells, mark)
    if values is None:
        values = np.array([number_in(cell, mark) for cell in cells], dtype=float)
    if (good := np.isfinite(values) & (values >= 0)).all():
        return values + 0.0  # adding zero turns -0 into 0
    index = int(np.argmin(good))
    cell, shown = cells[index], repr(text_of(cells[index])[:40])
    if values[index] < 0:
        raise table.fault(index, position, f"{shown} is negative.", "Give a number of at least 0.")
    if np.isnan(values[index]) and is_number(cell):
        cause = (
            f"{shown} is no number where the decimal mark is a {_MARK_NAMES[mark]}, as "
            f"{'was given' if mark == table.file.decimal else 'other cells show'}."
        )
        raise table.fault(index, position, cause, "Write all the column's numbers in one way.")
    cause = f"{shown} is not a number." if cell != "" else "the value is missing."
    remedy: Text = "with 0 for none"
    if table.file.role == "regions":
        name = next(name for name, at in table.positions.items() if at == position)
        remedy = "or leave out such rows with " + table.file.setting("where", f"{name}!={cell}")
    raise table.fault(index, position, cause, "Give a number, " + remedy + ".")


def _plain_numbers(cells: list[Cell], mark: str) -> NDArray[np.float64] | None:
    """The quick way, for a column with nothing but digits and decimal marks."""
    try:
        text = "\n".join(cells)
        if mark == ",":
            text = text.translate(str.maketrans(",.", ".,"))
        if _PLAIN.fullmatch(text) and len(parts := text.split("\n")) == len(cells):
            return np.array(parts, dtype=float)
    except (TypeError, ValueError):
        pass
    return None


def _factor(table: FileTable, quantity: Quantity) -> float:
    """What the unit multiplies by. A unit that the file only hints at has to be confirmed."""
    unit = table.file.units.get(quantity.name)
    factors = _FACTORS.get(quantity.kind, {})
    if unit is not None:
        check_choice(f"The unit of {quantity.name}", unit, factors)

    for position in quantity.positions:
        cells = table.cells(position)
        percents = [is_percent(cell) for cell in cells]
        if any(percents) and (quantity.kind != "share" or unit == "people"):
            raise table.fault(percents.index(True), position, "a percentage has no place here.")
        bare = (
            index
            for index, cell in enumerate(cells)
            if not percents[index] and (number_in(cell, ".") or number_in(cell, ","))
        )
        if any(percents):
            if unit == "share" or (index := next(bare, None)) is None:
                return 1
            remedy = "Add it, or give " + table.file.units_of(quantity.name, "share") + "."
            raise table.fault(index, position, "only some values have a percent sign.", remedy)
        if unit is None and factors:
            _check_hints(table, quantity, position)
    return factors[unit] if unit else 1


def _check_hints(table: FileTable, quantity: Quantity, position: int) -> None:
    choices = functools.partial(table.file.units_of, quantity.name)
    header = table.header[position] if position in table.positions.values() else ""
    every = choices(*_FACTORS[quantity.kind]) + "."
    if quantity.kind == "count":
        if hint := _MULTIPLE_IN_HEADER.search(header) or _MULTIPLE.search(table.title):
            cause = f"the file says {hint[0].strip('([')!r}."
            raise table.fault(0, position, cause, "Give " + every)
    elif (in_header := _RATE.search(header)) or _RATE_IN_TITLE.search(table.title):
        raise table.fault(
            0,
            position,
            f"the {'header' if in_header else 'title'} speaks of a rate.",
            "Give "
            + choices("percent")
            + " if 1 in the file means 1%, "
            + choices("share")
            + " if it means all, or the unit per-1000 or per-100000.",
        )
    elif _COUNT.search(header):
        remedy = "Give " + choices("people", "share") + "."
        raise table.fault(0, position, "the header speaks of a count.", remedy)
    if (remark := _REMARK.search(header)) and not _HARMLESS_REMARK.search(remark[0]):
        cause = f"{remark[0]!r} in the header {header!r} is not read as a unit."
        table.file.notice(cause, "If it is one, give " + every)

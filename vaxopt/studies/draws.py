"""A table of draws, from a file."""

from collections.abc import Sequence
from typing import Any, Unpack

import pandas as pd

from vaxopt.errors import suggestion
from vaxopt.files.cells import is_number, key_of, number_in, text_of
from vaxopt.files.grids import is_filled
from vaxopt.files.header import Layout
from vaxopt.files.numbers import Kind, Quantity, read_numbers
from vaxopt.files.options import File, FilePath, ReadOptions
from vaxopt.files.table import Table
from vaxopt.models.columns import SHARE_COLUMNS

_KINDS: dict[str, Kind] = dict.fromkeys([*SHARE_COLUMNS, "coverage"], "share")
_KINDS |= dict.fromkeys(["r0", "rt", "r0_spread", "harm_spread", "infectious_days"], "small")
_KINDS |= dict.fromkeys(["doses", "pack_size"], "count")
_CHOICES = ("firms", "investor", "instrument", "flexible", "screening", "backend")
_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}
_LABEL = "draw"


def read_draws(
    path: FilePath, names: Sequence[str], **options: Unpack[ReadOptions]
) -> pd.DataFrame:
    """One draw a row, and one column for each of `names` that varies.

    A column called `draw`, or a first one with no header, only labels the rows.
    """
    table = Table.read(File.of(path, "draws", options), _layout(names))
    used = {at: name for name, at in sorted(table.positions.items(), key=lambda pair: pair[1])}
    for position, header in enumerate(table.header):
        is_label = not header and not any(table.header[:position])
        if position not in used and not is_label and is_filled(table.cells(position)):
            name = table.column_name(position)
            raise table.file.error(
                f"has a column {name!r}, which cannot be swept. {suggestion(name, names)}"
            )
    used = {at: name for at, name in used.items() if name != _LABEL}
    quantities = [
        Quantity(name, [at], _KINDS.get(name, "any"))
        for at, name in used.items()
        if name not in _CHOICES
    ]
    numbers = read_numbers(table, quantities)
    draws = pd.DataFrame(
        {
            name: numbers[name][:, 0] if name in numbers else list(map(_choice, table.cells(at)))
            for at, name in used.items()
        }
    )
    draws.attrs = table.file.provenance()
    return draws


def _layout(names: Sequence[str]) -> Layout:
    choices = [name for name in names if name in _CHOICES]
    return Layout((_LABEL, *choices), values=[name for name in names if name not in choices])


def _choice(cell: Any) -> Any:
    """A word, a truth value, or a number of firms."""
    if is_number(cell):
        number = number_in(cell, ".") or number_in(cell, ",") or 0.0
        return int(number) if number.is_integer() else number
    return _TRUTHS.get(key_of(cell), text_of(cell).lower())

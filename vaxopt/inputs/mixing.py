"""Who meets whom: the matrix M in the hazard R₀ᵢ Σⱼ Mᵢⱼ Iⱼ/D."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pandas as pd

from vaxopt.declaration.inputs import about
from vaxopt.declaration.kinds import Origin
from vaxopt.errors import InputError, listing, suggestion
from vaxopt.inputs.matrices import read_matrix
from vaxopt.inputs.table_kind import TableKind, Way
from vaxopt.numerics.arrays import Floats
from vaxopt.ranges import NON_NEGATIVE

MOST_MIXING_REGIONS = 500


class Mixing:
    """Mixing between regions or age groups. Labels are matched by name, never by position.

    `Mixing(frame)` takes M as it stands; `from_flows` and `from_contacts` scale raw counts.
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = _checked(frame)

    @classmethod
    def from_flows(cls, frame: pd.DataFrame) -> Self:
        """From visits, one row an origin, with stays on the diagonal. Each row is scaled to 1."""
        mixing = cls(frame)
        mixing._frame /= mixing._frame.to_numpy().sum(axis=1, keepdims=True)
        return mixing

    @classmethod
    def from_contacts(cls, frame: pd.DataFrame) -> Self:
        """From each row's contacts with each column, divided by the matrix's spectral radius."""
        mixing = cls(frame)
        mixing._frame /= np.abs(np.linalg.eigvals(mixing._frame.to_numpy())).max()
        return mixing

    @property
    def source(self) -> str:
        return _source(self._frame)

    def matrix(self, names: Iterable[str]) -> Floats:
        """M, with its rows and columns in the order of the regions' names."""
        order = pd.Index(list(names))
        _match(order, "the regions table", self._frame.index, "the matrix", self.source)
        return self._frame.loc[order, order].to_numpy()

    def to_frame(self) -> pd.DataFrame:
        return self._frame.copy()

    def to_dict(self) -> dict[str, Any]:
        return {"labels": list(self._frame.index), "matrix": self._frame.to_numpy().tolist()}

    def __repr__(self) -> str:
        return f"Mixing of {listing(self._frame.index)}"


class MixingKind(TableKind):
    role = "matrix"
    ways: ClassVar[Mapping[str, Way]] = {
        "flows": Way("A square table of visits between regions. Each row is where people live."),
        "contacts": Way(
            "A square table of the contacts that one person in each row has with each column."
        ),
    }
    inline_keys = ("labels", "matrix")

    def read(self, way: str, source: Any, **options: Any) -> Mixing:
        scaled = Mixing.from_flows if way == "flows" else Mixing.from_contacts
        return scaled(read_matrix(source, **options))

    def check(self, name: str, value: Any, shared: Mapping[str, Any]) -> Mixing:
        if not isinstance(value, Mixing):
            raise InputError(
                f"{name} must come from Mixing.from_flows or Mixing.from_contacts, "
                f"not be a {type(value).__name__}."
            )
        return value

    def from_plain(self, name: str, given: Any, origin: Origin) -> Mixing:
        origin.check_keys(f"[{name}]", given, self.inline_keys)
        labels, rows = given.get("labels"), given.get("matrix")
        lines = [labels, rows, *rows] if isinstance(rows, list) else [rows]
        if not all(isinstance(each, list) and len(each) == len(rows) for each in lines):
            raise InputError(f"[{name}]: matrix needs one row and one column for each of labels.")
        names = list(map(str, labels))
        return Mixing(pd.DataFrame(rows, index=names, columns=names))


MixingInput = Annotated[
    Mixing | None,
    MixingKind(),
    about("Who meets whom. Without it, the rows of the table do not infect each other."),
]


def _source(frame: pd.DataFrame) -> str:
    return frame.attrs.get("source", "The mixing matrix")


def _checked(frame: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise InputError("Mixing needs a square DataFrame, labelled by region on both axes.")
    source = _source(frame)
    if len(frame) > MOST_MIXING_REGIONS:
        raise InputError(
            f"{source} has {len(frame):,} rows; at most {MOST_MIXING_REGIONS} regions can mix. "
            "Merge the smallest."
        )
    frame = frame.rename(index=str, columns=str)
    for axis, labels in (("rows", frame.index), ("columns", frame.columns)):
        if labels.has_duplicates:
            twice = labels[labels.duplicated()][0]
            raise InputError(f"{source} has two {axis} {twice!r}. Keep one.")
    _match(frame.index, "the rows", frame.columns, "the columns", source)
    frame = frame[frame.index]
    values = frame.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    for row, column in np.argwhere(~NON_NEGATIVE.contains(values))[:1]:
        raise InputError(
            f"{source}, row {frame.index[row]!r}, column {frame.index[column]!r}: "
            f"{frame.iat[row, column]} is not valid. Entries cannot be negative or missing."
        )
    if len(empty := frame.index[values.sum(axis=1) == 0]):
        raise InputError(
            f"{source}: the row of {listing(empty)} is empty (all zero). "
            "For a region that meets only itself, put 1 on the diagonal."
        )
    checked = pd.DataFrame(values, index=frame.index.rename("region"), columns=list(frame.index))
    checked.attrs = frame.attrs
    return checked


def _match(
    first: pd.Index, first_name: str, second: pd.Index, second_name: str, source: str
) -> None:
    only_first = first.difference(second, sort=False)
    only_second = second.difference(first, sort=False)
    faults = [
        f"Only in {name}: {listing(only)}."
        for name, only in ((first_name, only_first), (second_name, only_second))
        if len(only)
    ]
    if faults:
        both = len(faults) == 2
        remedy = suggestion(only_first[0], only_second) if both else "Use the same names in both."
        raise InputError(f"{source}: the labels do not match. {' '.join(faults)} {remedy}")

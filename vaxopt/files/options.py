"""The options that all readers share, and how a message names them."""

import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self, TypedDict

from vaxopt.errors import InputError, check_choice, warn

FilePath = str | os.PathLike[str]

_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


class ReadOptions(TypedDict, total=False):
    """How to read a file, where the file itself does not say.

    columns: our name → the file's header, or a position counted from 1 (`2` or `"#2"`).
    where: `"HEADER=A|B"` keeps rows and `"HEADER!=A|B"` drops them; `*` is any text.
    units: our name → "share", "percent", "per-1000", "per-100000" or "people" for a share, and
        "ones", "thousands" or "millions" for a count.
    sheet: a sheet's name, or its position counted from 1.
    decimal: "." or ",". encoding: such as "cp1250". date_order: "dmy", "mdy" or "ymd".
    """

    columns: Mapping[str, str | int] | None
    where: str | Sequence[str] | None
    units: Mapping[str, str] | None
    sheet: str | int | None
    decimal: str | None
    encoding: str | None
    date_order: str | None


@dataclass(frozen=True)
class File:
    """A file to read, what it holds ("regions", "deliveries", ...) and the checked options."""

    path: str
    role: str
    columns: Mapping[str, str | int] = field(default_factory=dict)
    where: Sequence[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    sheet: str | int | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None

    @classmethod
    def of(cls, path: FilePath, role: str, options: ReadOptions) -> Self:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"The {role} file must be a path, not {type(path).__name__}.")
        for name in options:
            check_choice("An option for reading", name, ReadOptions.__annotations__)
        columns, units = options.get("columns") or {}, options.get("units") or {}
        if not (isinstance(columns, Mapping) and isinstance(units, Mapping)):
            raise InputError("columns and units must be dicts, such as {'population': 'POP'}.")
        if (decimal := options.get("decimal")) is not None:
            check_choice("decimal", decimal, _MARKS)
        if (date_order := options.get("date_order")) is not None:
            check_choice("date_order", date_order, ("dmy", "mdy", "ymd"))
        where = options.get("where") or ()
        return cls(
            os.fspath(path),
            role,
            columns=columns,
            where=where if isinstance(where, list | tuple) else [str(where)],
            units=units,
            sheet=options.get("sheet"),
            decimal=_MARKS.get(decimal or ""),
            encoding=options.get("encoding"),
            date_order=date_order,
        )

    def flag(self, name: str, value: str) -> str:
        """The words to type so that an option applies to this file and to no other."""
        aim = "" if self.role == "regions" else f"{self.role}:"
        return f"--{name} {shlex.quote(aim + value)}"

    def provenance(self) -> dict[str, str]:
        """A frame's `attrs`: the path as typed, and one that outlasts a change of directory."""
        return {"source": self.path, "resolved_source": os.path.realpath(self.location)}

    @property
    def location(self) -> Path:
        return Path(self.path).expanduser()

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path} {message}")

    def notice(self, message: str) -> None:
        warn(f"{self.path}: {message}")

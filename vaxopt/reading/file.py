"""The options that all readers share, and how a message names them."""

import functools
import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, Self, TypedDict

from pydantic import TypeAdapter, ValidationError

from vaxopt.declaration.kinds import Source, is_source
from vaxopt.errors import InputError, check_choice, warn
from vaxopt.phrases import Setting, Text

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
class InputFile:
    """A file that was given for the input `name`, so that advice can say which file it is for."""

    source: Source
    name: str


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
    input: str | None = None
    stream: IO[Any] | None = None

    @classmethod
    def of(cls, source: Source | InputFile, role: str, options: ReadOptions) -> Self:
        source, name = (
            (source.source, source.name) if isinstance(source, InputFile) else (source, None)
        )
        if not is_source(source):
            raise InputError(
                f"The {role} file must be a path or an open file, not {type(source).__name__}."
            )
        for option, value in options.items():
            check_choice("An option for reading", option, ReadOptions.__annotations__)
            try:
                _adapter(option).validate_python(value, strict=True)
            except ValidationError:
                raise InputError(f"{option} cannot be {value!r:.60}.", input=name) from None
        columns, units = options.get("columns") or {}, options.get("units") or {}
        if (decimal := options.get("decimal")) is not None:
            check_choice("decimal", decimal, _MARKS)
        if (date_order := options.get("date_order")) is not None:
            check_choice("date_order", date_order, ("dmy", "mdy", "ymd"))
        where = options.get("where") or ()
        return cls(
            os.fspath(source)
            if isinstance(source, str | os.PathLike)
            else str(getattr(source, "name", f"The {role} file")),
            role,
            columns=columns,
            where=where if isinstance(where, list | tuple) else [str(where)],
            units=units,
            sheet=options.get("sheet"),
            decimal=_MARKS.get(decimal or ""),
            encoding=options.get("encoding"),
            date_order=date_order,
            input=name,
            stream=None if isinstance(source, str | os.PathLike) else source,
        )

    def content(self, most_bytes: int) -> bytes:
        """It is read once and from the start, so that a pipe will do."""
        try:
            if self.stream is not None:
                data = self.stream.read(most_bytes + 1)
            elif (size := self.location.stat().st_size) <= most_bytes:
                with self.location.open("rb") as stream:
                    data = stream.read(most_bytes + 1)
        except (OSError, ValueError, RuntimeError) as error:
            raise self.error(
                f"cannot be read: {getattr(error, 'strerror', None) or error}."
            ) from None
        if (self.stream is None and size > most_bytes) or len(data) > most_bytes:
            remedy = "Remove the rows and columns not needed."
            raise self.error(f"is over the limit of {most_bytes / 1e6:,.0f} MB.", remedy)
        return data.encode(errors="surrogateescape") if isinstance(data, str) else data

    def setting(self, option: str, value: object, key: str | None = None) -> Setting:
        """An option for this file and no other: `setting("units", "percent", key="infected")`."""
        return Setting(option, value, key, reader=f"read_{self.role}", file=self.input or self.role)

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

    def error(self, cause: Text, remedy: Text = "") -> InputError:
        return InputError(f"{self.path} " + cause, remedy, input=self.input)

    def notice(self, cause: Text, remedy: Text = "") -> None:
        warn(f"{self.path}: " + cause, remedy, input=self.input)


@functools.cache
def _adapter(option: str) -> TypeAdapter[Any]:
    return TypeAdapter(ReadOptions.__annotations__[option])

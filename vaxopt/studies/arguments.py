"""A document's plain values as the arguments of a question."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import TypeAdapter, ValidationError

from vaxopt.errors import InputError, check_choice
from vaxopt.files.deliveries import read_deliveries
from vaxopt.files.matrices import read_matrix
from vaxopt.files.options import ReadOptions
from vaxopt.files.regions import RegionOptions, read_regions
from vaxopt.files.schedules import read_schedule
from vaxopt.models.columns import COLUMNS, checked_table
from vaxopt.models.market import Endemic, Epidemic
from vaxopt.models.mixing import Mixing
from vaxopt.models.pandemic import Pandemic
from vaxopt.models.parameters import Parameters
from vaxopt.studies.documents import check_keys

_MODELS: dict[str, dict[str, type[Parameters]]] = {
    "market": {"endemic": Endemic, "epidemic": Epidemic},
    "pandemic": {"pandemic": Pandemic},
}
_SCALINGS = {"flows": Mixing.from_flows, "contacts": Mixing.from_contacts}
_READ_OPTIONS = ReadOptions.__annotations__


@dataclass
class Arguments:
    """Paths start from `folder`, and `files` lists those met. `outer` is the top level's keys."""

    folder: Path
    outer: Collection[str]
    files: list[Path] = field(default_factory=list)

    def path(self, name: str, text: object) -> Path:
        if not isinstance(text, str) or not text:
            raise InputError(f"{name} must be a path in quotes, not {text!r:.60}.")
        path = self.folder / os.path.expanduser(text)  # noqa: PTH111 (Path's raises on ~nobody)
        if "\\" in text and not os.path.exists(path):  # noqa: PTH110 (written on Windows)
            path = self.folder / text.replace("\\", "/")
        self.files.append(path)
        return path

    def read(self, name: str, reader: Callable[..., Any], given: Any, key: str = "path") -> Any:
        """From a path, or from a table of the path and the reader's options."""
        options = dict(given) if isinstance(given, dict) else {key: given}
        types = RegionOptions.__annotations__ if name == "regions" else _READ_OPTIONS
        check_keys(f"[{name}]", options, [key, *types], self.outer)
        if key not in options:
            raise InputError(f'[{name}] needs a file: {key} = "FILE".')
        path = self.path(name if key == "path" else key, options.pop(key))
        for option in options.keys() & _READ_OPTIONS:
            try:
                TypeAdapter(types[option]).validate_python(options[option], strict=True)
            except ValidationError:
                shown = f"{options[option]!r:.60}"
                raise InputError(f"[{name}]: {option} cannot be {shown}.") from None
        try:
            return reader(path, **options)
        except InputError as error:
            if " --" not in str(error):
                raise
            raise InputError(
                f"{error} In a scenario, such a flag is a key of [{name}], as in "
                'columns.NAME = "HEADER", units.NAME = "percent" or decimal = "comma".'
            ) from None

    def regions(self, given: Any, for_all: Mapping[str, Any]) -> pd.DataFrame:
        if isinstance(given, list):
            for row in given:
                check_keys("A row of regions", row, COLUMNS, self.outer)
                if _is_nested(list(row.values())):
                    raise InputError(f"A row of regions takes single values, not {row!r:.80}.")
            return checked_table(pd.DataFrame(given), for_all)
        options = given if isinstance(given, dict) else {"path": given}
        for name in options.keys() & for_all.keys():
            raise InputError(f"{name} is given twice, in [regions] and above it. Keep one.")
        return self.read("regions", read_regions, {**options, **for_all})

    def model(self, name: str, given: Any) -> type[Parameters]:
        """The class of a market or a pandemic, whose keys are checked."""
        models = _MODELS[name]
        fields = [key for model in models.values() for key in model.model_fields]
        further = ["model", "preset"] if name == "pandemic" else ["model"]
        check_keys(f"[{name}]", given, dict.fromkeys([*further, *fields]), self.outer)
        if (kind := str(given.get("model", name)).lower()) == "market":
            raise InputError('[market] needs model = "endemic" or model = "epidemic".')
        check_choice("model", kind, models)
        return models[kind]

    def keyword(self, name: str, given: Any) -> Any:
        match name, given:
            case _, None:
                return None
            case "mixing", _:
                return self._mixing(given)
            case "deliveries", [dict(), *_]:
                index, doses = self._by_period(name, given)
                return pd.Series(doses, index, name="doses")
            case "deliveries", str() | dict():
                return self.read(name, read_deliveries, given)
            case "schedule", list():
                index, doses = self._by_period(name, given)
                if not all(isinstance(each, dict) for each in doses):
                    raise InputError("Each row of schedule needs doses = { REGION = DOSES, ... }.")
                return pd.DataFrame(doses, index).fillna(0)
            case "schedule", _:
                return self.read(name, read_schedule, given)
            case (_, dict()) | (_, [*_]) if _is_nested(given):
                raise InputError(f"{name} cannot be {given!r:.60}. Give one value, or a list.")
        return given

    def _by_period(self, name: str, rows: Sequence[Any]) -> tuple[pd.Index, list[Any]]:
        key = "date" if rows and isinstance(rows[0], dict) and "date" in rows[0] else "period"
        for row in rows:
            check_keys(f"A row of {name}", row, ("date", "period", "doses"), self.outer)
            if row.keys() != {key, "doses"}:
                raise InputError(f"Each row of {name} needs {key} and doses, and nothing else.")
        labels = [row[key] for row in rows]
        if key == "date":
            index = pd.to_datetime(list(map(str, labels)), format="ISO8601", errors="coerce")
            if index.hasnans or index.year.min() < 1:
                raise InputError(f"Write each date of {name} like 2021-01-04.")
        elif any(type(label) not in (int, float) or label % 1 for label in labels):
            raise InputError(f"Each period of {name} must be a whole number.")
        elif name == "deliveries" and labels != list(range(1, len(rows) + 1)):
            raise InputError("The periods of deliveries must be 1, 2, 3, ... in order.")
        else:
            index = pd.Index(list(map(int, labels)))
        return index.rename(key), [row["doses"] for row in rows]

    def _mixing(self, given: Any) -> Mixing:
        valid = [*_SCALINGS, "labels", "matrix", *_READ_OPTIONS]
        check_keys("[mixing]", given, valid, self.outer)
        if len(kinds := given.keys() & _SCALINGS) == 1:
            kind = kinds.pop()
            return _SCALINGS[kind](self.read("mixing", read_matrix, given, kind))
        if given.keys() != {"labels", "matrix"}:
            raise InputError('[mixing] needs one of flows = "FILE" and contacts = "FILE".')
        labels, rows = given["labels"], given["matrix"]
        lines = [labels, rows, *rows] if isinstance(rows, list) else [rows]
        if not all(isinstance(each, list) and len(each) == len(rows) for each in lines):
            raise InputError("[mixing]: matrix needs one row and one column for each of labels.")
        names = list(map(str, labels))
        return Mixing(pd.DataFrame(rows, index=names, columns=names))


def parameters(model: type[Parameters], given: Mapping[str, Any]) -> Parameters:
    values = {name: value for name, value in given.items() if name not in ("model", "preset")}
    return Pandemic.preset(given["preset"], **values) if "preset" in given else model(**values)


def _is_nested(given: Any) -> bool:
    return isinstance(given, dict) or any(isinstance(each, dict | list) for each in given)

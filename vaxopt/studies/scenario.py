"""A question or a sweep, from a scenario file or from a saved result."""

import difflib
import functools
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vaxopt.errors import InputError
from vaxopt.files.options import File, FilePath
from vaxopt.models.columns import ForAllRegions
from vaxopt.models.parameters import Parameters
from vaxopt.ranges import Range
from vaxopt.results.result import Result
from vaxopt.studies.arguments import Arguments, parameters
from vaxopt.studies.documents import check_keys, is_saved, read_document
from vaxopt.studies.draws import read_draws
from vaxopt.studies.plan import MOST_POINTS, READERS, Plan
from vaxopt.studies.questions import Question

_STEPS = Range(2, MOST_POINTS, whole=True)
_END = Range(0)


@dataclass(frozen=True)
class Scenario:
    """`plan` is None unless it is a sweep. `files` are all that were read, its own included."""

    question: Question
    base: Any
    options: dict[str, Any]
    plan: Plan | None
    plotted: str | None
    files: list[Path]

    def ask(self) -> Result:
        return self.question.function(self.base, **self.options)


def read_scenario(path: FilePath, *, backend: str | None = None) -> Scenario:
    """`backend` takes the place of the file's."""
    file = File.of(path, "scenario", {})
    document = read_document(file)
    try:
        if is_saved(document):
            document = _as_scenario(document)
        return _scenario(document | ({"backend": backend} if backend else {}), file.location)
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from None


def _as_scenario(saved: Mapping[str, Any]) -> dict[str, Any]:
    """A saved result's inputs have a scenario's keys, except in a sweep."""
    if not isinstance(inputs := saved["inputs"], dict):
        raise InputError("its inputs are not a table of keys and values.")
    if saved.get("question") != "sweep":
        return {**inputs, "question": saved.get("question")}
    over, base = inputs.pop("over", {}), inputs.pop("base", None)
    section = dict(over) if isinstance(over, dict) else {"draws": over}
    base_name = Question.of(inputs.get("question")).base.name
    return {**inputs, base_name: base, "sweep": section | {"plot": saved.get("plotted")}}


def _scenario(document: dict[str, Any], path: Path) -> Scenario:
    if "question" not in document:
        for key in difflib.get_close_matches("question", document, n=1):
            raise InputError(f"there is no key {key!r}. Did you mean 'question'?")
        raise InputError('it needs a question, such as question = "allocate", above any [table].')
    question = Question.of(document["question"])
    base_name = question.base.name
    outer = ["format_version", "question", base_name, *question.keywords, "sweep"]
    check_keys(f"The top level, for {question.name},", document, outer)
    if (given := document.get(base_name)) is None:
        raise InputError(f"{question.name} needs [{base_name}].")
    # A pipe has no folder of its own.
    arguments = Arguments(path.parent if path.is_file() else Path(), outer, [path])
    options = {name: document[name] for name in question.keywords if name in document}
    options = {name: arguments.keyword(name, value) for name, value in options.items()}

    model = None if base_name == "regions" else arguments.model(base_name, given)
    section, over, plotted = document.get("sweep"), {}, None
    if section is not None:
        names = list(dict.fromkeys([*question.keywords, *(model.model_fields if model else ())]))
        over, plotted = _over(section, names, arguments), section.get("plot")
    if model:
        base = _base(model, given, over)
    else:
        for_all = {n: options.pop(n) for n in ForAllRegions.__annotations__ if n in options}
        in_table = given if isinstance(given, dict) else {}
        if twice := [name for name in over if name in for_all or name in in_table]:
            raise InputError(f"{twice[0]!r} cannot be both swept and fixed. Leave out one.")
        base = arguments.regions(given, for_all)
    question.check_complete([*options, *over])
    plan = None if section is None else Plan.checked(question.name, base, over, options)
    return Scenario(question, base, options, plan, plotted, arguments.files)


def _base(model: type[Parameters], given: Mapping[str, Any], over: Any) -> Parameters:
    """A swept field need not be given too: it starts at its first value that is valid."""
    lacking = [
        name
        for name, field in model.model_fields.items()
        if field.is_required() and name in over and name not in given and "preset" not in given
    ]
    columns = [list(over[name]) or [None] for name in lacking]
    faults = []
    for step in range(max(map(len, columns), default=1)):
        start = {n: each[step % len(each)] for n, each in zip(lacking, columns, strict=True)}
        try:
            return parameters(model, {**given, **start})
        except InputError as error:
            faults.append(error)
    raise faults[0]


def _over(section: Any, names: list[str], arguments: Arguments) -> Any:
    check_keys("[sweep]", section, [*names, "draws", "plot"], arguments.outer)
    if not isinstance(section.get("plot") or "", str):
        raise InputError('[sweep]: plot must name a column, as in plot = "coverage".')
    grid = {name: values for name, values in section.items() if name in names}
    if "draws" not in section:
        return {name: _values(name, values, arguments) for name, values in grid.items()}
    if grid:
        raise InputError(f"[sweep] has both draws and {next(iter(grid))}. Keep one of them.")
    if not isinstance(rows := section["draws"], list):
        return arguments.read("sweep.draws", functools.partial(read_draws, names=names), rows)
    for row in rows:
        check_keys("A row of draws", row, names)
        if row.keys() != rows[0].keys():
            raise InputError("Every row of draws needs the same keys.")
    return pd.DataFrame([{n: _value(n, x, arguments) for n, x in row.items()} for row in rows])


def _values(name: str, given: Any, arguments: Arguments) -> list[Any]:
    """A list, or evenly spaced values: { from = 1, to = 5, points = 9 }."""
    if isinstance(given, list):
        return [_value(name, each, arguments) for each in given]
    if isinstance(given, dict):
        check_keys(f"[sweep.{name}]", given, ("from", "to", "points"))
    if not isinstance(given, dict) or len(given) < 3:
        raise InputError(
            f"[sweep]: {name} must be a list, such as [1, 2, 3], or {{ from = 1, to = 5, "
            "points = 9 }. To fix a value, give it above the first [table]."
        )
    first, last = (_END.check(f"{name}.{end}", given[end]) for end in ("from", "to"))
    steps = np.linspace(first, last, int(_STEPS.check(f"{name}.points", given["points"])))
    return [float(f"{value:.15g}") for value in steps]  # 0.3, and not 0.30000000000000004


def _value(name: str, given: Any, arguments: Arguments) -> Any:
    """A swept file stays a path, which is how its row names it."""
    if name in READERS and isinstance(given, str):
        return os.path.realpath(arguments.path(name, given))
    return arguments.keyword(name, given)

"""What a sweep will ask, checked before anything is solved."""

import itertools
import math
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

import vaxopt
from vaxopt.api.tables import is_path, regions_table
from vaxopt.errors import InputError, check_choice, listing, suggestion
from vaxopt.models.columns import ForAllRegions
from vaxopt.models.parameters import Parameters
from vaxopt.results.result import Result
from vaxopt.solvers.backend import choose_backend
from vaxopt.studies.questions import Question

MOST_POINTS = 1_000_000

Point = dict[str, Any]
Over: TypeAlias = Mapping[str, Iterable[Any]] | pd.DataFrame

# The keywords that take a path, and the public reader of each.
READERS = {"deliveries": "read_deliveries", "schedule": "read_schedule"}


@dataclass(frozen=True)
class Task:
    """What all points share. It holds tables and not paths, so a worker needs no files."""

    question: Question
    base: Any
    options: dict[str, Any]
    tables: dict[tuple[str, str], Any]

    def ask(self, point: Point) -> Result:
        """A name that is both a keyword and a field of the base is the keyword."""
        given = self.options | point
        keywords = {
            name: self.tables.get((name, os.fspath(value)), value) if is_path(value) else value
            for name, value in given.items()
            if name in self.question.keywords
        }
        changes = {name: value for name, value in given.items() if name not in keywords}
        base = self.base.replace(**changes) if changes else self.base
        return self.question.function(base, **keywords)


@dataclass(frozen=True)
class Plan:
    """`over` is a grid as a dict of lists, or a table of draws."""

    task: Task
    over: dict[str, list[Any]] | pd.DataFrame
    points: list[Point]

    @classmethod
    def checked(cls, question: object, base: Any, over: Over, options: Mapping[str, Any]) -> Self:
        asked, options = Question.of(question), dict(options)
        over = _checked_over(over)
        _check_base(asked, base)
        fields = type(base).model_fields if isinstance(base, Parameters) else {}
        valid = list(dict.fromkeys([*asked.keywords, *fields]))
        for name in over:
            check_choice(f"A name to sweep in {asked.name}", name, valid)
        for name in options:
            if name not in valid:
                nearest = suggestion(name, [*valid, "executor", "progress"])
                raise InputError(f"{asked.name} has no option {name!r}. {nearest}")
        if twice := [name for name in over if name in options]:
            raise InputError(f"{listing(twice)} cannot be both swept and fixed. Leave out one.")
        asked.check_complete([*over, *options])
        choose_backend(options.get("backend", "auto"), preferred="casadi")

        if asked.base.name == "regions":
            for_all = [name for name in ForAllRegions.__annotations__ if name in options]
            base = regions_table(base, {name: options.pop(name) for name in for_all})
        tables = {}
        for name, reader in READERS.items():
            if is_path(options.get(name)):
                options[name] = getattr(vaxopt, reader)(options[name])
            for path in dict.fromkeys(os.fspath(x) for x in over.get(name, ()) if is_path(x)):
                tables[name, path] = getattr(vaxopt, reader)(path)
        return cls(Task(asked, base, options, tables), over, points_of(over))


def points_of(over: Mapping[str, list[Any]] | pd.DataFrame) -> list[Point]:
    """In a grid, the last name changes fastest."""
    if isinstance(over, pd.DataFrame):
        return over.to_dict("records")
    return [dict(zip(over, values, strict=True)) for values in itertools.product(*over.values())]


def _checked_over(over: object) -> dict[str, list[Any]] | pd.DataFrame:
    if isinstance(over, pd.DataFrame):
        if over.columns.has_duplicates:
            twice = over.columns[over.columns.duplicated()][0]
            raise InputError(f"The draws have two columns {twice!r}. Keep one.")
        checked, count = over.copy(), len(over)
    elif isinstance(over, Mapping):
        checked = {name: _values(name, values) for name, values in over.items()}
        count = math.prod(map(len, checked.values()))
    else:
        raise InputError(
            "over must be a dict of lists, such as {'r0': [2, 3]}, or a DataFrame with one draw "
            f"a row, not {type(over).__name__}."
        )
    if not count or not list(checked):
        raise InputError("There is nothing to sweep. Give at least one name and one value.")
    if count > MOST_POINTS:
        raise InputError(f"The sweep has {count:,} points; the limit is {MOST_POINTS:,}. Split it.")
    return checked


def _values(name: str, values: Any) -> list[Any]:
    is_single = isinstance(values, str | Mapping | pd.DataFrame) or getattr(values, "ndim", 1) == 0
    if is_single or not isinstance(values, Iterable):
        raise InputError(f"The values of {name} to sweep must be a list, such as [1, 2, 3].")
    if not isinstance(values, Collection):  # a generator may have no end
        values = itertools.islice(values, MOST_POINTS + 1)
    if not (listed := [each.item() if isinstance(each, np.generic) else each for each in values]):
        raise InputError(f"{name} has no values to sweep. Give at least one.")
    return listed


def _check_base(question: Question, base: object) -> None:
    kind = question.base.annotation
    if isinstance(kind, type) and issubclass(kind, Parameters) and not isinstance(base, kind):
        raise InputError(
            f"The base of {question.name} must be a {question.base.name}, "
            f"not {type(base).__name__}."
        )

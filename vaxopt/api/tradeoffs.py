"""Allocating again and again, as the supply or the floor on coverage rises."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import bisect

from vaxopt.allocation.problem import Problem
from vaxopt.allocation.result import Allocation
from vaxopt.allocation.tradeoffs import (
    PriceOfEquity,
    ValueCurve,
    price_of_equity_of,
    value_curve_of,
)
from vaxopt.api.allocate import allocate
from vaxopt.api.tables import FilePath, regions_table
from vaxopt.errors import InputError
from vaxopt.models.columns import ForAllRegions
from vaxopt.progress import report_progress, show_progress
from vaxopt.ranges import NON_NEGATIVE, SHARE

_POINTS = 11
_LIMITS = ("screening", "min_coverage", "max_coverage", "pack_size")


def value_curve(
    regions: pd.DataFrame | FilePath, *, doses: float | Sequence[float], **options: Any
) -> ValueCurve:
    """The optimum at each supply in `doses`, or at 11 supplies up to it if it is one number.

    `options` are those of `allocate`; its `time_limit` holds for each point.
    """
    table = _table(regions, options)
    if np.ndim(doses) == 0:
        least = _problem(table, doses, options).limits[0].sum()
        doses = np.linspace(least, NON_NEGATIVE.check("doses", doses), _POINTS).tolist()
    supplies = sorted({NON_NEGATIVE.check("doses", each) for each in np.ravel(doses)})
    if not supplies:
        raise InputError("doses is empty. Give at least one supply.")
    allocations = _each(table, [options | {"doses": supply} for supply in supplies])
    return value_curve_of(allocations, allocations[0].inputs | {"doses": supplies})


def price_of_equity(
    regions: pd.DataFrame | FilePath,
    *,
    doses: float,
    min_coverage: float | Sequence[float] | None = None,
    **options: Any,
) -> PriceOfEquity:
    """The harm that each floor in `min_coverage` costs, against having no common floor.

    One number means 11 floors up to it; the default goes up to the highest that the supply allows.
    `options` are those of `allocate`; its `time_limit` holds for each point.
    """
    table = _table(regions, options)
    if min_coverage is None:
        min_coverage = _highest_floor(table, doses, options)
    if np.ndim(min_coverage) == 0:
        min_coverage = np.linspace(0, SHARE.check("min_coverage", min_coverage), _POINTS).tolist()
    floors = sorted({0.0, *(SHARE.check("min_coverage", each) for each in np.ravel(min_coverage))})
    _problem(table, doses, options | {"min_coverage": floors[-1]})  # refuse before any solve
    allocations = _each(table, [options | {"doses": doses, "min_coverage": f} for f in floors])
    return price_of_equity_of(allocations, allocations[0].inputs | {"min_coverage": floors})


def _table(regions: pd.DataFrame | FilePath, options: dict[str, Any]) -> pd.DataFrame:
    """Read the table once, and move the values for all regions from `options` into it."""
    names = [name for name in ForAllRegions.__annotations__ if name in options]
    return regions_table(regions, {name: options.pop(name) for name in names})


def _problem(table: pd.DataFrame, doses: Any, options: dict[str, Any]) -> Problem:
    limits = {name: options[name] for name in _LIMITS if name in options}
    return Problem.checked(table, doses=doses, efficacy=options.get("efficacy"), **limits)


def _highest_floor(table: pd.DataFrame, doses: float, options: dict[str, Any]) -> float:
    def refused(floor: float) -> float:
        try:
            _problem(table, doses, options | {"min_coverage": floor})
        except InputError:
            return 1
        return -1

    _problem(table, doses, options)  # any other fault is raised here, as itself
    return 1.0 if refused(1) < 0 else max(bisect(refused, 0, 1, xtol=1e-12) - 2e-12, 0.0)


def _each(table: pd.DataFrame, questions: list[dict[str, Any]]) -> list[Allocation]:
    allocations = []
    for done, question in enumerate(questions):
        report_progress(f"Point {done + 1} of {len(questions)}", done, len(questions))
        with show_progress(False):
            allocations.append(allocate(table, **question))
    return allocations

"""Rows and columns that add up others, and would count the same people twice."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vaxopt.reading.cells.values import Cell
from vaxopt.reading.file import File

_WORD = (
    r"(?:grand |sub-? ?|sous-)?tota(?:l[es]?|al|ux)|sum(?:me|a|ma)?|(?:ins)?gesamt(?:summe)?"
    r"|zusammen|ensemble|razem|ogółem|celkem|toplam|итого|всего|合计|总计|合計|総計|합계"
)
_TOTAL = re.compile(rf"\W*(?:{_WORD})(?: général| general| geral)?\W*(?:\(.*\)|\d\))?", re.I)
_MAYBE_TOTAL = re.compile(rf"^$|\b(?:{_WORD}|all|overall)\b", re.I)
_SUMMARY = re.compile(r"total |.* total$|(average|mean|median|world|national|overall)$", re.I)
_RARE = 0.01


def is_total(cell: Cell) -> bool:
    """Whether the cell says "Total" and little else."""
    return isinstance(cell, str) and _TOTAL.fullmatch(cell) is not None


def is_summary(name: str) -> bool:
    """Whether the name suggests a row about other rows, whatever its numbers."""
    return _SUMMARY.match(name) is not None


def may_be_total(name: str) -> bool:
    """Whether the name would suit a total, if the numbers agree: "All regions", or none."""
    return _MAYBE_TOTAL.search(name) is not None


def without_total_column(frame: pd.DataFrame, file: File) -> pd.DataFrame:
    for name in filter(may_be_total, frame.columns):
        others = frame.drop(columns=name)
        rounding = 0.5 * others.shape[1] * (frame[name] % 1 == 0).all()
        sums = others.sum(axis=1)
        if sums.any() and np.allclose(frame[name], sums, rtol=1e-3, atol=rounding * is_total(name)):
            file.notice(f"left out column {name!r} as totals.")
            return others
    return frame


def sums_of_others(values: NDArray[np.float64]) -> dict[int, int]:
    """Index → how many other rows add up to it: all others, a run next to it, or any two.

    Among many small or round numbers some add up by chance, so a sum short of the whole counts only
    where the chance of any such coincidence is small.
    """
    count = len(values)
    if count < 3 or not ((values > 0) & (values <= 1e15)).all() or values.sum() > 1e18:
        return {}
    whole = np.rint(values).astype(np.int64)
    step = max(int(np.gcd.reduce(whole)), 1)
    found = {
        index: parts
        for index, parts in _sums_of_neighbours(whole)
        if 2 * count * step * parts < _RARE * whole[index]
    }
    if count <= 1000:
        pairs = np.add.outer(whole, whole)[np.triu_indices(count, 1)]
        for index in np.flatnonzero(np.isin(whole, pairs)):
            nearby = np.count_nonzero(np.abs(pairs - whole[index]) < 0.1 * whole[index])
            if count * step * nearby < _RARE * 0.2 * whole[index]:
                found.setdefault(int(index), 2)
    largest = int(np.argmax(values))
    slack = min(0.5 * count, 1e-4 * values[largest])  # each row may have been rounded
    if abs(values.sum() - 2 * values[largest]) <= slack:
        found[largest] = count - 1
    return dict(sorted(found.items()))


def _sums_of_neighbours(values: NDArray[np.int64]) -> Iterator[tuple[int, int]]:
    for indices in (np.arange(len(values)), np.arange(len(values))[::-1]):
        running = np.cumsum(values[indices])
        targets = running + values[indices]
        ends = np.searchsorted(running, targets).clip(max=len(values) - 1)
        parts = ends - np.arange(len(values))
        for at in np.flatnonzero((running[ends] == targets) & (parts > 1)):
            yield int(indices[at]), int(parts[at])

"""The chart of a sweep: lines or a map for a grid, and a histogram for draws."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from vaxopt.display.charts import (
    BLUE,
    COLOURS,
    ORANGE,
    SKY,
    Axis,
    Bars,
    Chart,
    Guide,
    Heatmap,
    Line,
    Mark,
)
from vaxopt.display.text import counted, format_amount, format_value
from vaxopt.errors import InputError, check_choice
from vaxopt.numerics.arrays import Floats
from vaxopt.studies.columns import labelled, measures

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKERS = 40
_MOST_BINS = 40


def plot_sweep(table: pd.DataFrame, *, y: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """Draw the column `y` of a table from `sweep`, or of some of its rows, and return the axes.

    One swept name gives a line. Two give a line for each value of one, or a map if both have many.
    Draws, and grids in more names, give a histogram. `y` defaults to the first figure that varies.
    """
    from vaxopt.display.drawing import draw  # matplotlib is slow to import

    if not isinstance(table, pd.DataFrame) or "swept" not in table.attrs:
        raise InputError("plot_sweep takes the table that sweep returns, or some of its rows.")
    if not (choices := measures(table)):
        raise InputError("No point of this sweep was solved, so there is nothing to plot.")
    check_choice("y", y := y or choices[0], choices)
    return draw(sweep_chart(table, y), ax)


def sweep_chart(table: pd.DataFrame, y: str) -> Chart:
    swept = [_words_or_numbers(table[name]) for name in table.attrs["swept"] if name in table]
    varied = [each for each in swept if each.nunique() > 1] or swept[:1]
    # The name with the most values runs along the bottom, unless it is in words.
    varied.sort(key=lambda each: (not _is_numeric(each), -each.nunique()))
    values = table[y].astype(float)
    if not table.attrs["is_grid"] or len(varied) not in (1, 2):
        chart = _histogram(values.dropna(), "point" if table.attrs["is_grid"] else "draw")
    elif len(varied) == 2 and varied[1].nunique() > len(COLOURS):
        chart = _map(varied[0], varied[1], values)
    else:
        chart = _lines(varied[0], varied[1] if len(varied) == 2 else None, values)
    missing = int(values.isna().sum())
    return replace(chart, title=f"{chart.title} ({missing:,} missing)") if missing else chart


def _words_or_numbers(values: pd.Series) -> pd.Series:
    """A file goes by its name, unless that is the same for two of them."""
    if _is_numeric(values):
        return values
    words = labelled(values).map(format_value)
    short = words.str.replace(r".*[/\\]", "", regex=True)
    return short if short.nunique() == words.nunique() else words


def _is_numeric(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf"


def _levels(values: pd.Series) -> pd.Index:
    levels = pd.Index(values.dropna().unique())
    return levels[np.isfinite(levels)].sort_values() if _is_numeric(values) else levels


def _axis(values: pd.Series) -> tuple[Axis, Floats]:
    """An axis for a column, and the position on it of each of the column's levels."""
    levels, label = _levels(values), str(values.name)
    if _is_numeric(values):
        return Axis(label, "compact" if values.dtype.kind == "f" else "whole"), levels.to_numpy(
            float
        )
    axis = Axis(label, names=list(levels), limits=(-0.5, len(levels) - 0.5))
    return axis, np.arange(len(levels), dtype=float)


def _lines(x: pd.Series, groups: pd.Series | None, values: pd.Series) -> Chart:
    axis, positions = _axis(x)
    rows = {"": np.full(len(x), True)}
    if groups is not None:
        rows = {level: (groups == level).to_numpy() for level in _levels(groups)}
    lines = []
    for level, own in rows.items():
        heights = values[own].groupby(x[own].to_numpy()).first().reindex(_levels(x))
        is_dotted = len(heights) <= _MOST_MARKERS or heights.isna().any() or axis.names
        line = Line(
            positions, heights, format_value(level), dashes="none" if axis.names else "solid"
        )
        lines.append(replace(line, marker="circle", marker_size=4) if is_dotted else line)
    title, legend = f"{values.name} by {x.name}", "" if groups is None else str(groups.name)
    return Chart(title, axis, Axis(str(values.name)), lines, legend_title=legend)


def _map(x: pd.Series, y: pd.Series, values: pd.Series) -> Chart:
    cells = values.groupby([y.to_numpy(), x.to_numpy()]).first().unstack()
    cells = cells.reindex(index=_levels(y), columns=_levels(x))
    (x_axis, across), (y_axis, up) = _axis(x), _axis(y)
    shaded = Heatmap(cells, Axis(str(values.name)), across, up)
    return Chart(f"{values.name} by {x.name} and {y.name}", x_axis, y_axis, [shaded])


def _histogram(values: pd.Series, noun: str) -> Chart:
    marks: list[Mark] = []
    if not values.empty:
        is_flat = np.allclose(values, values.iloc[0], rtol=1e-9, atol=0)
        bins = min(int(np.sqrt(len(values))) + 1, _MOST_BINS)
        centre, width = values.iloc[0], abs(values.iloc[0]) / 100 or 0.5
        counts, edges = np.histogram(values, [centre - width, centre + width] if is_flat else bins)
        low, median, high = values.quantile([0.05, 0.5, 0.95])
        marks = [
            Bars(
                (edges[:-1] + edges[1:]) / 2,
                counts,
                "",
                BLUE,
                thickness=0.94 * (edges[1] - edges[0]),
            ),
            Guide("x", low, "Middle 90%", SKY, until=high),
            Guide("x", median, f"Median: {format_amount(median)}", ORANGE, "solid"),
        ]
    title = f"{values.name} over {counted(len(values), noun)}"
    return Chart(
        title, Axis(str(values.name)), Axis(f"{noun}s", "whole"), marks, legend_beside=True
    )

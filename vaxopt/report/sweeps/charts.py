"""The chart of a sweep: lines or a map for a grid, and a histogram for draws."""

from pathlib import PurePath

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from vaxopt.errors import InputError, check_choice
from vaxopt.report.style import (
    BLUE,
    COLOURS,
    FIGURE_SIZE,
    ORANGE,
    SKY,
    chart_style,
    compact_ticks,
    literal,
)
from vaxopt.report.sweeps.result import Sweep, labelled, measures
from vaxopt.results.text import counted, format_amount, format_value

_MOST_MARKERS = 40
_MOST_BINS = 40
_MOST_NAMED_TICKS = 12


def plot_sweep(table: pd.DataFrame, *, y: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw the column `y` of a table from `sweep`, or of some of its rows, and return the axes.

    One swept name gives a line. Two give a line for each value of one, or a map if both have many.
    Draws, and grids in more names, give a histogram. `y` defaults to the first figure that varies.
    """
    if not isinstance(table, pd.DataFrame) or "swept" not in table.attrs:
        raise InputError("plot_sweep takes the table that sweep returns, or some of its rows.")
    if not (choices := measures(table)):
        raise InputError("No point of this sweep was solved, so there is nothing to plot.")
    check_choice("y", y := y or choices[0], choices)
    with chart_style():
        if ax is None:
            from matplotlib import pyplot  # picks a GUI back end, which reports do not need

            _, ax = pyplot.subplots(figsize=FIGURE_SIZE, layout="constrained")
        _draw(table, y, ax)
    return ax


def draw_sweep(result: Sweep, ax: Axes) -> None:
    _draw(result.points, result.plotted, ax)


def _draw(table: pd.DataFrame, y: str, ax: Axes) -> None:
    swept = {name: _axis(table[name]) for name in table.attrs["swept"] if name in table}
    varied = [each for each in swept.values() if each.nunique() > 1] or list(swept.values())[:1]
    # The name with the most values runs along the bottom, unless it is in words.
    varied.sort(key=lambda each: (not _is_numeric(each), -each.nunique()))
    values = table[y].astype(float)
    if not table.attrs["is_grid"] or len(varied) not in (1, 2):
        _histogram(values.dropna(), "point" if table.attrs["is_grid"] else "draw", ax)
    elif len(varied) == 2 and varied[1].nunique() > len(COLOURS):
        _map(varied[0], varied[1], values, ax)
    else:
        _lines(varied[0], varied[1] if len(varied) == 2 else None, values, ax)
    if missing := int(values.isna().sum()):
        ax.set_title(f"{ax.get_title('left')} ({missing:,} missing)")


def _axis(values: pd.Series) -> pd.Series:
    """Numbers as they are, and anything else as words. A file goes by its name."""
    if _is_numeric(values):
        return values
    if values.name in ("deliveries", "schedule"):
        short = values.map(lambda x: PurePath(x).name if isinstance(x, str | PurePath) else x)
        values = short if labelled(short).nunique() == labelled(values).nunique() else values
    return labelled(values).map(format_value)


def _is_numeric(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf"


def _levels(values: pd.Series) -> pd.Index:
    levels = pd.Index(values.dropna().unique())
    return levels[np.isfinite(levels)].sort_values() if _is_numeric(values) else levels


def _place(values: pd.Series, axis: Axis) -> np.typing.NDArray[np.float64]:
    """Label an axis, and give the position on it of each of the column's levels."""
    levels = _levels(values)
    axis.set_label_text(literal(values.name))
    if _is_numeric(values):
        compact_ticks(axis)
        if values.dtype.kind != "f":
            axis.set_major_locator(MaxNLocator(integer=True))
        return levels.to_numpy(dtype=float)
    positions = np.arange(len(levels), dtype=float)
    step = 1 + len(levels) // _MOST_NAMED_TICKS
    axis.set_ticks(positions[::step], list(map(literal, levels[::step])))
    return positions


def _lines(x: pd.Series, groups: pd.Series | None, values: pd.Series, ax: Axes) -> None:
    positions = _place(x, ax.xaxis)
    lines = {"": np.full(len(x), True)}
    if groups is not None:
        lines = {level: (groups == level).to_numpy() for level in _levels(groups)}
    for level, rows in lines.items():
        heights = values[rows].groupby(x[rows].to_numpy()).first().reindex(_levels(x))
        has_markers = len(heights) <= _MOST_MARKERS or heights.isna().any()
        style = ("o" if has_markers else "") + ("-" if _is_numeric(x) else "")
        label = literal(format_value(level))
        ax.plot(positions, heights.to_numpy(), style or "o", markersize=4, label=label)
    if not _is_numeric(x):
        ax.set_xlim(-0.5, len(positions) - 0.5)
    if groups is not None:
        ax.legend(title=literal(groups.name))
    ax.set(title=f"{literal(values.name)} by {literal(x.name)}", ylabel=literal(values.name))
    compact_ticks(ax.yaxis)


def _map(x: pd.Series, y: pd.Series, values: pd.Series, ax: Axes) -> None:
    cells = values.groupby([y.to_numpy(), x.to_numpy()]).first().unstack()
    cells = cells.reindex(index=_levels(y), columns=_levels(x)).to_numpy(dtype=float)
    across, up = _place(x, ax.xaxis), _place(y, ax.yaxis)
    mesh = ax.pcolormesh(across, up, cells, shading="nearest", rasterized=True)
    compact_ticks(ax.figure.colorbar(mesh, ax=ax, label=literal(values.name)).ax.yaxis)
    ax.set_title(f"{literal(values.name)} by {literal(x.name)} and {literal(y.name)}")


def _histogram(values: pd.Series, noun: str, ax: Axes) -> None:
    name = literal(values.name)
    ax.set(title=f"{name} over {counted(len(values), noun)}", xlabel=name, ylabel=f"{noun}s")
    if values.empty:
        return
    is_flat = np.allclose(values, values.iloc[0], rtol=1e-9, atol=0)
    bins = min(int(np.sqrt(len(values))) + 1, _MOST_BINS)
    centre, width = values.iloc[0], abs(values.iloc[0]) / 100 or 0.5
    ax.hist(values, [centre - width, centre + width] if is_flat else bins, color=BLUE, rwidth=0.94)
    low, median, high = values.quantile([0.05, 0.5, 0.95])
    ax.axvspan(low, high, ymax=0.9, color=SKY, alpha=0.2, zorder=0, linewidth=0, label="Middle 90%")
    ax.axvline(
        median, ymax=0.9, color=ORANGE, linewidth=2, label=f"Median: {format_amount(median)}"
    )
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.margins(y=0.15)
    compact_ticks(ax.xaxis)
    ax.legend(ncols=2, loc="upper center")

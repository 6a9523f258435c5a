"""The solver's answers as dots, with the analytic benchmark drawn over them as a line."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from vaxopt.display.charts import BLUE, GREY, ORANGE

STRUCTURES = {"Competition": ("competitive", BLUE), "Monopoly": (1, ORANGE)}


class DisagreementError(Exception):
    """A figure would show a dot off its line."""


def overlay(
    axes: Mapping[str, Axes],
    solved: pd.DataFrame,
    exact: Callable[[float], Mapping[str, Any]],
    *,
    colour: str = BLUE,
    label: str | None = None,
    between: int = 3,
    tolerance: float = 1e-6,
) -> None:
    """Draw each named column of `solved` against its index, and `exact` of that index over it.

    The line has `between` more points from one dot to the next. `tolerance` is relative to the
    column's largest value.
    """
    at, step = solved.index.to_numpy(dtype=float), between + 1
    dense = np.interp(np.arange(step * (len(at) - 1) + 1) / step, np.arange(len(at)), at)
    lines = pd.DataFrame([exact(x) for x in dense.tolist()], index=dense, dtype=float)
    for name, ax in axes.items():
        dots, line = solved[name].to_numpy(dtype=float), lines[name]
        error = np.abs(dots - line.to_numpy()[::step])
        if not (error <= tolerance * line.abs().max() + 1e-12).all():  # a failed point is NaN
            raise DisagreementError(f"{name} is off by {error.max():g} at {at[error.argmax()]:g}.")
        ax.plot(at, dots, "o", color=colour, markersize=4.5, alpha=0.55, markeredgewidth=0)
        ax.plot(line, color=colour, linewidth=1.2, label=label)


def key(ax: Axes) -> None:
    """One legend under the figure: the curves of `ax`, and what dots and lines are."""
    handles, _ = ax.get_legend_handles_labels()
    handles += [
        Line2D([], [], color=GREY, marker="o", markersize=4.5, linestyle="", label="Dots: solver"),
        Line2D([], [], color=GREY, linewidth=1.2, label="Lines: analytic"),
    ]
    ax.figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))


def panels(axes: Any, titles: Mapping[str, str], xlabel: str) -> dict[str, Axes]:
    """Give each column to be drawn its own titled axes."""
    named = dict(zip(titles, np.ravel(axes), strict=True))
    for name, ax in named.items():
        ax.set(title=titles[name], xlabel=xlabel)
    return named

"""The look that all charts share."""

from contextlib import AbstractContextManager
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter

from vaxopt.display.charts import COLOURS
from vaxopt.display.text import printable

FIGURE_SIZE = (7.5, 4.5)

_STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "legend.frameon": False,
    "text.usetex": False,
}


def chart_style() -> AbstractContextManager[None]:
    return matplotlib.rc_context(_STYLE)


def literal(name: object, longest: int = 32) -> str:
    """A user's text as a label: never read as maths, and short enough to leave room for data."""
    text = printable(str(name))
    if len(text) > longest:
        text = text[: longest - 1] + "…"
    return text.replace("$", r"\$")


def compact_ticks(axis: Axis) -> None:
    """Ticks such as 2.5M, in place of an exponent in the corner."""
    axis.set_major_formatter(FuncFormatter(_compact))


def _compact(value: float, _position: int) -> str:
    for size, suffix in ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k")):
        if size <= abs(value) < 1e15:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"

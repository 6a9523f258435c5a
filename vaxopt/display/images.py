"""Charts as images to embed in a page."""

import base64
import io
import warnings
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from vaxopt.display.charts import Chart
from vaxopt.display.drawing import draw
from vaxopt.display.style import FIGURE_SIZE, chart_style

# Text is left to the browser, which has glyphs for names in any script.
_SVG: Any = {"svg.fonttype": "none", "svg.hashsalt": "vaxopt"}
_NARROW_INCHES = 5.0
_LONGEST_LEVEL_TICK = 7
_MOST_VECTOR_POINTS = 1000


@dataclass(frozen=True)
class Image:
    """A chart as data addresses: one laid out for a desk, and one for a phone."""

    description: str
    wide: str
    narrow: str


def chart_image(chart: Chart) -> Image:
    with chart_style(), matplotlib.rc_context(_SVG), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=FIGURE_SIZE, layout="constrained")
        ax = draw(chart, figure.add_subplot())
        for dots in (dots for axes in figure.axes for dots in axes.collections):
            if max(np.size(dots.get_offsets()) // 2, len(dots.get_paths())) > _MOST_VECTOR_POINTS:
                dots.set_rasterized(True)
        wide = _address(figure)
        figure.set_figwidth(_NARROW_INCHES)
        if any(len(label.get_text()) > _LONGEST_LEVEL_TICK for label in ax.get_xticklabels()):
            ax.tick_params(axis="x", labelrotation=90)
        narrow = _address(figure)
    return Image(chart.title, wide, narrow)


def _address(figure: Figure) -> str:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=200, bbox_inches="tight", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()

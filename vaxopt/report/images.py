"""A result's charts as images to embed in a page."""

import base64
import io
import warnings
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from vaxopt.report.charts import charts_of
from vaxopt.report.style import FIGURE_SIZE, chart_style
from vaxopt.results.result import Result

# Text is left to the browser, which has glyphs for names in any script.
_SVG: Any = {"svg.fonttype": "none", "svg.hashsalt": "vaxopt"}
_MOST_VECTOR_POINTS = 1000


@dataclass(frozen=True)
class Image:
    description: str
    address: str


def chart_images(result: Result) -> list[Image]:
    return [_image(result, kind) for kind in charts_of(result)]


def _image(result: Result, kind: str) -> Image:
    svg = io.BytesIO()
    with chart_style(), matplotlib.rc_context(_SVG), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=FIGURE_SIZE, layout="constrained")
        ax = result.plot(figure.add_subplot(), kind=kind)
        for dots in (dots for axes in figure.axes for dots in axes.collections):
            if max(np.size(dots.get_offsets()) // 2, len(dots.get_paths())) > _MOST_VECTOR_POINTS:
                dots.set_rasterized(True)
        figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None})
    address = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
    return Image(ax.get_title("left").replace(r"\$", "$") or kind.replace("_", " "), address)

"""Charts of an allocation, and of its trade-offs."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from vaxopt.allocation.result import Allocation
from vaxopt.allocation.tradeoffs import PriceOfEquity, ValueCurve
from vaxopt.allocation.wording import LABELS, averted_unit
from vaxopt.report.style import BLUE, GREY, ORANGE, compact_ticks, literal
from vaxopt.results.text import format_amount

_MOST_BARS = 25


def draw_doses(result: Allocation, ax: Axes) -> None:
    regions = result.regions
    shown = regions.sort_values(["doses", "pro_rata_doses"]).tail(_MOST_BARS)
    rows = np.arange(len(shown))
    ax.barh(rows, shown["doses"], color=BLUE, label="This allocation")
    ax.plot(shown["pro_rata_doses"], rows, "D", color=ORANGE, markersize=5, label="Pro rata")
    ax.set_yticks(rows, [literal(name) for name in shown.index])
    cut = f": the top {len(shown)} of {len(regions):,} regions" if len(shown) < len(regions) else ""
    ax.set(title=f"Who gets what{cut}", xlabel="Doses", xlim=(0, None))
    ax.margins(y=0.01)
    compact_ticks(ax.xaxis)
    ax.legend(loc="best", frameon=True)


def draw_baselines(result: Allocation, ax: Axes) -> None:
    averted = [result.harm_averted, *result.baselines.values()]
    labels = ["This allocation", *(LABELS[name] for name in result.baselines)]
    bars = ax.barh(labels, averted, color=[BLUE] + [GREY] * (len(averted) - 1), height=0.6)
    ax.bar_label(bars, [format_amount(value) for value in averted], padding=4)
    ax.invert_yaxis()
    ax.margins(x=0.3)
    ax.set(title="Against rules of thumb", xlabel=_averted_label(result), xlim=(0, None))
    compact_ticks(ax.xaxis)


def draw_value_curve(result: ValueCurve, ax: Axes) -> None:
    points = result.points
    ax.plot(points["harm_averted"], "o-", label="Optimum")
    for name in (name for name in LABELS if name in points):
        ax.plot(points[name], "--", label=LABELS[name])
    ax.set(title="The value of supply", xlabel="Doses", ylabel=_averted_label(result))
    compact_ticks(ax.xaxis)
    compact_ticks(ax.yaxis)
    ax.legend()


def draw_price_of_equity(result: PriceOfEquity, ax: Axes) -> None:
    points = result.points
    ax.plot(points["harm_averted"], "o-", label="Optimum with the floor")
    ax.plot(points["pro_rata"], "--", label=LABELS["pro_rata"])
    ax.set(title="The price of equity", xlabel="Floor on coverage", ylabel=_averted_label(result))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    compact_ticks(ax.yaxis)
    ax.legend()


def _averted_label(result: Allocation | ValueCurve | PriceOfEquity) -> str:
    return f"{averted_unit(result.inputs).capitalize()} averted"

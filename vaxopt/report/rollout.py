"""Charts of a roll-out."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from vaxopt.allocation.over_time.result import Rollout
from vaxopt.allocation.wording import LABELS
from vaxopt.report.style import GREY, compact_ticks, literal
from vaxopt.results.text import format_value

_MOST_ROWS = 25
_MOST_TICKS = 7


def draw_schedule(result: Rollout, ax: Axes) -> None:
    schedule = result.schedule
    population = result.inputs["regions"]["population"].to_numpy()
    per_head = (schedule / population)[schedule.sum().nlargest(_MOST_ROWS).index]
    # Earliest served first, so that the order of priority reads down the page.
    mean_period = per_head.mul(np.arange(len(per_head)), axis=0).sum() / per_head.sum()
    per_head = per_head[mean_period.sort_values().index]
    image = ax.imshow(
        per_head.T,
        aspect="auto",
        cmap="Blues",
        vmin=0,
        vmax=per_head.max(axis=None) or 1,
        interpolation="nearest",
    )
    ax.figure.colorbar(image, ax=ax, label="Doses a head", format=PercentFormatter(1))
    ticks = range(0, len(per_head), -(-len(per_head) // _MOST_TICKS))
    ax.set_xticks(ticks, [format_value(per_head.index[tick]) for tick in ticks], fontsize=8)
    ax.set_yticks(range(per_head.shape[1]), map(literal, per_head.columns), fontsize=8)
    total = schedule.shape[1]
    cut = f": the {_MOST_ROWS} of {total:,} regions that get the most" if total > _MOST_ROWS else ""
    ax.set(title=f"Schedule{cut}", xlabel="Period")


def draw_infections(result: Rollout, ax: Axes) -> None:
    so_far = result._infections_so_far
    ax.plot(so_far["plan"], label="This schedule", linewidth=2.5)
    for name in result.baselines:
        ax.plot(so_far[name], "--", label=LABELS[name], linewidth=1.2)
    ax.plot(so_far["no_doses"], ":", color=GREY, label="No doses")
    ax.set(title="Infections against rules of thumb", xlabel="Day", ylabel="Infections so far")
    compact_ticks(ax.yaxis)
    ax.legend()

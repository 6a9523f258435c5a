"""The table, the chart and the sentences of a market of groups."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from vaxopt.display.charts import BLUE, GREEN, GREY, ORANGE, PURPLE, Axis, Bars, Chart, Charts
from vaxopt.display.summary import Table
from vaxopt.display.text import format_value, plural
from vaxopt.markets.wording import group_noun, percent
from vaxopt.models.market_groups import Groups

_MOST_BARS = 20
_HEADERS = {
    "unaided_coverage": "With no subsidy",
    "competitive_coverage": "Competition",
    "coverage": "Coverage",
    "first_best_coverage": "Planner",
    "infection_risk": "Risk if unprotected",
    "marginal_externality": "A dose's benefit to others",
    "subsidy": "Subsidy",
    "first_best_subsidy": "Subsidy for the first best",
}


def group_table(market: Groups, groups: pd.DataFrame) -> Table:
    shown = [name for name in _HEADERS if name in groups]
    shares = {_HEADERS[name]: ".1%" for name in shown if name.endswith(("coverage", "risk"))}
    frame = groups[shown].rename(columns=_HEADERS).rename_axis(group_noun(market).capitalize())
    return Table(f"By {group_noun(market)}", frame, shares)


def group_charts(market: Groups, groups: pd.DataFrame, name: str) -> Charts:
    """The market beside the planner. The planner's own result is set beside competition."""
    names = {"unaided_coverage": "No subsidy", "competitive_coverage": "Competition"}
    names |= {"coverage": name, "first_best_coverage": "Planner"}
    coverages = {label: groups[column] for column, label in names.items() if column in groups}
    return {"groups": partial(coverage_chart, market, coverages, groups["first_best_subsidy"])}


def coverage_chart(market: Groups, coverages: Mapping[str, pd.Series], subsidy: pd.Series) -> Chart:
    """Of many groups, those that the first market leaves furthest below the planner are drawn."""
    frame, noun = pd.DataFrame(coverages), group_noun(market)
    shortfall = (frame["Planner"] - frame.iloc[:, 0]).to_numpy()
    shown = np.sort(np.argsort(-shortfall, kind="stable")[:_MOST_BARS])
    thickness, colours = 0.84 / len(coverages), [GREY, BLUE, PURPLE, ORANGE][len(coverages) == 2 :]
    marks = []
    for i, (label, coverage) in enumerate(frame.iloc[shown].items()):
        places = np.arange(len(shown)) + thickness * (i - (len(coverages) - 1) / 2)
        bars = partial(Bars, places, coverage, is_horizontal=True, thickness=thickness)
        if label == "Planner":
            texts = [
                f"subsidy {format_value(each, '.3g' if each < 1e3 else '')}"
                for each in subsidy.iloc[shown]
            ]
            marks.append(bars(label, GREEN, texts=texts))
        else:
            marks.append(bars(str(label), colours[i]))
    some = f" (the {len(shown)} {plural(noun)} most left out)" if len(shown) < len(frame) else ""
    return Chart(
        f"Coverage, and the subsidy that closes the gap under competition{some}",
        Axis("Coverage of the susceptible", "percent", limits=(0, 1.2)),
        Axis(noun.capitalize(), names=list(frame.index[shown]), is_reversed=True),
        marks,
        legend_beside=True,
    )


def most_left_out(groups: pd.DataFrame) -> list[str]:
    """A note on the group that an equilibrium leaves furthest below the planner, if any."""
    shortfall = groups["first_best_coverage"] - groups["coverage"]
    if len(groups) == 1 or shortfall.max() < 0.001:
        return []
    row = groups.loc[name := shortfall.idxmax()]
    return [
        f"The gap is widest in {name}: the market covers {percent(row['coverage'])}, and the "
        f"planner {percent(row['first_best_coverage'])}."
    ]

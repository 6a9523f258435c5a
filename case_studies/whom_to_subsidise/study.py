"""Whom a competitive market leaves out, and where a subsidy does most good."""

import pandas as pd
from matplotlib.ticker import PercentFormatter

import vaxopt as vx
from case_studies.page import Page
from vaxopt.display.charts import BLUE, ORANGE
from vaxopt.display.style import compact_ticks

SHOWN = ["5-9", "15-19", "30-34", "45-49", "60-64", "75+"]


def run(page: Page) -> None:
    market = vx.Groups(vx.country(page.inputs["country"]), **page.inputs["market"])

    def best(**options):
        return vx.optimal_subsidy(market, firms="competitive", **options)

    ideal = best(by_group=True)
    rows = {
        age: {
            "Covered by the market": f"{row.unaided_coverage:.0%}",
            "Covered by the planner": f"{row.coverage:.0%}",
            "Subsidy for a dose": f"{row.subsidy:.0f}",
        }
        for age, row in ideal.to_frame().loc[SHOWN].iterrows()
    }
    page.table("ages", rows, corner="Age")
    with page.figure("ages", height=5) as ax:
        ideal.plot(ax)

    budgets = page.inputs["budgets"]
    closed = pd.DataFrame(
        {
            name: [best(budget=budget, by_group=by_group).gap_closed for budget in budgets]
            for name, by_group in (("A subsidy for each age", True), ("One subsidy for all", False))
        },
        index=budgets,
    )
    page.say(
        outlay=f"{ideal.outlay / 1e9:.0f}",
        uniform=f"{ideal.uniform_subsidy:.0f}",
        uniform_closes=f"{ideal.uniform_gap_closed:.0%}",
        budget=f"{budgets[2] / 1e9:.0f}",
        aimed_closes=f"{closed.iloc[2, 0]:.0%}",
        flat_closes=f"{closed.iloc[2, 1]:.0%}",
    )
    with page.figure("budget") as ax:
        closed.plot(ax=ax, marker="o", markersize=4, color=[BLUE, ORANGE], xlim=(0, None))
        ax.set(title="Share of the gap in welfare that is closed", xlabel="Budget (US dollars)")
        ax.set_ylim(0, None)
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        compact_ticks(ax.xaxis)

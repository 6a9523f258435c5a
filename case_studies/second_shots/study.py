"""Booked second shots against flexible ones, as the first shot gets better."""

import pandas as pd
from matplotlib.ticker import PercentFormatter

import vaxopt as vx
from case_studies.page import Page
from vaxopt.display.charts import BLUE, ORANGE
from vaxopt.display.style import compact_ticks

EXAMPLES = vx.example_path().parent


def run(page: Page) -> None:
    given = page.inputs

    def plan(first_shot: float, second_shots: str):
        efficacy = first_shot, given["both_shots"]
        return vx.plan(
            EXAMPLES / given["groups"],
            contacts=EXAMPLES / given["contacts"],
            disease=vx.Disease(**given["disease"]),
            vaccine=vx.Vaccine(efficacy=efficacy, interval_days=given["interval_days"]),
            second_shots=second_shots,
            **given["programme"],
        )

    plans = {x: (plan(x, "booked"), plan(x, "flexible")) for x in given["first_shot"]}
    deaths = pd.DataFrame(
        [[each.deaths for each in pair] for pair in plans.values()],
        index=list(plans),
        columns=["Booked", "Flexible"],
    )
    saved = 1 - deaths["Flexible"] / deaths["Booked"]
    rows = {
        f"{x:.0%}": {
            "Deaths, booked": f"{round(booked.deaths, -1):,.0f}",
            "Deaths, flexible": f"{round(flexible.deaths, -1):,.0f}",
            "Fewer by": f"{saved[x]:.0%}",
        }
        for x, (booked, flexible) in plans.items()
    }
    page.table("deaths", rows, corner="Efficacy of one shot")
    weakest, strongest = plans[min(plans)][1], plans[max(plans)][1]
    page.say(unaided=f"{round(weakest.deaths + weakest.averted, -2):,.0f}")
    with page.figure("shots", 1, 2) as (outcome, timing):
        deaths.plot(ax=outcome, marker="o", markersize=4, color=[ORANGE, BLUE])
        outcome.set(
            title="Deaths under the best plan", xlabel="Efficacy of one shot", ylim=(0, None)
        )
        outcome.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        for result, colour in ((weakest, ORANGE), (strongest, BLUE)):
            shots = result.schedule.groupby("period")["second_shots"].sum().cumsum()
            efficacy = result.inputs["vaccine"].efficacy[0]
            timing.plot(shots, color=colour, label=f"One shot protects {efficacy:.0%}")
        timing.set(title="Second shots so far, where they are flexible", xlabel="Week")
        timing.set_xticks(range(0, len(shots) + 1, 4))
        compact_ticks(timing.yaxis)
        timing.legend()

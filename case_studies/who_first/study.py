"""The best order of ages, as the reproduction number rises."""

import pandas as pd
from matplotlib.ticker import PercentFormatter

import vaxopt as vx
from case_studies.page import Page
from vaxopt.display.charts import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY

BANDS = {"Under 20": 0, "20 to 59": 20, "60 and over": 60}


def run(page: Page) -> None:
    given = page.inputs
    country, programme = vx.country(given["country"]), given["programme"]
    people = country.groups["population"].sum()
    plans = {
        r0: vx.plan(
            country,
            r0=r0,
            disease=vx.Disease(preset="covid"),
            vaccine=vx.Vaccine(efficacy=given["efficacy"]),
            deliveries=given["daily_share"] * programme["period_days"] * people,
            priorities=given["rules"],
            **programme,
        )
        for r0 in given["r0"]
    }
    names = {"plan": "The plan", **{name: name for name in given["rules"]}}
    names |= {"oldest_first": "Oldest first", "pro_rata": "Pro rata"}
    deaths = pd.DataFrame({r0: plan.outcomes["deaths"] for r0, plan in plans.items()}).T
    averted = 1 - deaths[list(names)].rename(columns=names).div(deaths["no_doses"], axis=0)
    shares = pd.DataFrame({r0: early_shares(plan) for r0, plan in plans.items()}).T

    page.table(
        "averted",
        {f"{r0:g}": row.map("{:.0%}".format).to_dict() for r0, row in averted.iterrows()},
        corner="R₀",
    )
    lead = averted["The plan"] - averted.drop(columns="The plan").max(axis=1)
    page.say(
        turn=f"{shares.index[shares['60 and over'] > 0.5][0]:g}",
        lead=f"{100 * lead.max():.0f}",
        lead_at=f"{lead.idxmax():g}",
    )
    with page.figure("r0", 1, 2, height=4.4) as (outcome, who):
        averted.plot(
            ax=outcome,
            marker="o",
            markersize=4,
            color=[BLUE, PURPLE, ORANGE, GREEN, SKY, GREY],
            legend=False,
        )
        outcome.set(title="Deaths averted", xlabel="R₀", ylim=(0, 1))
        shares.plot.bar(ax=who, stacked=True, color=[PURPLE, ORANGE, GREEN], rot=0, legend=False)
        who.set(title="Who gets the plan's first doses", xlabel="R₀", ylim=(0, 1))
        for ax in (outcome, who):
            ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2)
            ax.yaxis.set_major_formatter(PercentFormatter(1))


def early_shares(plan) -> pd.Series:
    """How the shots of the first four periods are shared among broad ages."""
    early = plan.schedule.query("period <= 4")
    youngest = early["age_group"].str.extract(r"(\d+)")[0].astype(int)
    band = pd.cut(youngest, [*BANDS.values(), 200], right=False, labels=list(BANDS))
    return early["first_shots"].groupby(band, observed=False).sum() / early["first_shots"].sum()

"""Sharing a scarce supply among the US states, or among the regions of any other table."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from matplotlib.ticker import PercentFormatter

import vaxopt as vx
from case_studies import exact_regions as exact
from case_studies.overlay import key, overlay
from case_studies.page import Page
from vaxopt.display.charts import BLUE, GREEN, GREY, ORANGE
from vaxopt.display.style import compact_ticks

PLANS = {"Optimum": BLUE, "Local solve": GREEN, "Pro rata": ORANGE}


def run(page: Page, table: Path | None = None) -> None:
    regions = vx.read_regions(table or vx.example_path())
    efficacy = None if "efficacy" in regions else page.inputs["efficacy"]
    doses = page.inputs["supply"] * regions.population.sum()
    page.say(doses=f"{doses / 1e6:.1f} million", efficacy=f"{page.inputs['efficacy']:g}")
    best = compare(page, regions, doses, efficacy)
    supply(page, regions, efficacy)
    equity(page, regions, doses, efficacy)
    rollout(page, regions, doses, efficacy, at_once=best)


def plans(regions: pd.DataFrame, doses: float, efficacy: float | None) -> dict[str, tuple]:
    """Each plan's harm averted, and its doses by region."""
    best = vx.allocate(regions, doses=doses, efficacy=efficacy)
    model = vx.allocation_model(regions, doses=doses, efficacy=efficacy)  # starts at pro rata
    vx.solve(model)
    local = pd.Series({region: pyo.value(model.doses[region]) for region in model.regions})
    return {
        "Optimum": (best.harm_averted, best.regions.doses),
        "Local solve": (pyo.value(model.harm_averted), local),
        "Pro rata": (best.baselines["pro_rata"], best.regions.pro_rata_doses),
    }


def compare(page: Page, regions: pd.DataFrame, doses: float, efficacy: float | None) -> float:
    best = vx.allocate(regions, doses=doses, efficacy=efficacy)
    found = plans(regions, doses, efficacy)
    rows = {
        name: {
            "Harm averted": f"{averted:,.0f}",
            "Short of the optimum": f"{1 - averted / (best.harm_averted or 1):.2%}",
            "Regions served": str((given > 1e-6 * doses).sum()),
        }
        for name, (averted, given) in found.items()
    }
    page.table("plans", rows, corner=f"{doses:,.0f} doses")
    page.say(
        optimality=best.optimality,
        lead=f"{(best.harm_averted - found['Pro rata'][0]) / 1e6:.1f} million",
        local_miss=f"{round(best.harm_averted - found['Local solve'][0], -3):,.0f}",
        unserved=str((best.regions.doses == 0).sum()),
    )
    with page.figure("doses", height=4.6) as ax:
        best.plot(ax)
    return best.harm_averted


def supply(page: Page, regions: pd.DataFrame, efficacy: float | None) -> None:
    grid = np.linspace(0, page.inputs["largest_supply"] * regions.population.sum(), 21)[1:]
    found = {doses: plans(regions, doses, efficacy) for doses in grid.tolist()}
    with page.figure("supply", 1, 2) as (average, marginal):
        for name, colour in PLANS.items():
            overlay(
                {name: average},
                pd.DataFrame({name: [found[d][name][0] / d for d in found]}, index=grid),
                lambda d, name=name: {
                    name: exact.harm_averted(regions, found[d][name][1], efficacy) / d
                },
                colour=colour,
                label=name,
                between=0,
                tolerance=1e-3 if "r0_spread" in regions else 1e-6,  # the model has few scenarios
            )
        curve = vx.value_curve(regions, doses=grid, efficacy=efficacy).points
        marginal.plot(curve.dose_value, "o", color=BLUE, markersize=4.5)
        average.set(title="Harm averted a dose, on average", xlabel="Doses")
        marginal.set(title="Harm averted by one more dose", xlabel="Doses", ylim=(0, None))
        for ax in (average, marginal):
            compact_ticks(ax.xaxis)
        key(average)
    rows = {
        f"{doses:,.0f}": {
            "Harm averted": f"{point.harm_averted:,.0f}",
            "By pro rata": f"{point.pro_rata:,.0f}",
            "By one more dose": f"{point.dose_value:.3g}",
        }
        for doses, point in curve.iloc[[0, 4, 9, 14, 19]].iterrows()
    }
    page.table("supply", rows, corner="Doses")


def equity(page: Page, regions: pd.DataFrame, doses: float, efficacy: float | None) -> None:
    points = vx.price_of_equity(regions, doses=doses, efficacy=efficacy).points

    def recomputed(floor: float) -> dict[str, float]:
        plan = vx.allocate(regions, doses=doses, efficacy=efficacy, min_coverage=floor)
        return {"harm_averted": exact.harm_averted(regions, plan.regions.doses, efficacy)}

    with page.figure("equity") as ax:
        overlay({"harm_averted": ax}, points, recomputed, label="Optimum", between=0)
        ax.axhline(points.pro_rata.iloc[0], color=GREY, linestyle="--", label="Pro rata")
        ax.set(title="Harm averted, with a floor under every region", xlabel="Floor on coverage")
        ax.xaxis.set_major_formatter(PercentFormatter(1))
        compact_ticks(ax.yaxis)
        key(ax)
    rows = {
        f"{floor:.1%}": {"Harm added": f"{at.price:,.0f}", "Share lost": f"{at.share_lost:.1%}"}
        for floor, at in points.iloc[[2, 5, 8, 10]].iterrows()
    }
    page.table("equity", rows, corner="Floor on coverage")
    page.say(floor=f"{points.index[5]:.1%}", floor_price=f"{points.share_lost.iloc[5]:.1%}")


def rollout(
    page: Page, regions: pd.DataFrame, doses: float, efficacy: float | None, at_once: float
) -> None:
    given = dict(page.inputs["rollout"])
    weeks = given.pop("weeks")
    plan = vx.rollout(regions, deliveries=doses / weeks, periods=weeks, efficacy=efficacy, **given)
    with page.figure("schedule", height=4.8) as ax:
        plan.plot(ax)
    averted = {
        "All doses on the first day, optimum": at_once,
        "Weekly, optimised": plan.harm_averted,
        "Weekly, pro rata": plan.baselines["pro_rata"],
        "Weekly, by current infections": plan.baselines["by_infections"],
        "Weekly, highest Rt first": plan.baselines["highest_rt_first"],
    }
    page.table("rollout", {name: {"Harm averted": f"{v:,.0f}"} for name, v in averted.items()})
    page.say(
        deliveries=f"{weeks} equal weekly deliveries, {given['infectious_days']} infectious days, "
        f"and at most {given['max_daily_share']:.0%} of a state vaccinated a day",
        first_week=f"{plan.dose_value.iloc[0]:.2f}",
        last_week=f"{plan.dose_value.iloc[-1]:.2f}",
    )

"""How large an influenza vaccine plant Sweden wants, and how large a monopolist builds."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import vaxopt as vx
from case_studies.overlay import key, overlay, panels
from case_studies.page import Page
from case_studies.sweden import exact
from vaxopt.display.charts import BLUE, GREEN, GREY, ORANGE, RED
from vaxopt.display.style import compact_ticks

INVESTORS = {"planner": BLUE, "monopolist": ORANGE}
CAPACITY = "Capacity, share of the population a day"
FLAT = 1e-4  # the tolerance for a best capacity: the peaks are flat


def run(page: Page) -> None:
    base = vx.Pandemic.preset("sweden")
    costs = {"High": base, "Low": base.replace(capacity_cost=page.inputs["low_capacity_cost"])}
    imminence(page, base)
    campaign(page, base, page.inputs["given_capacity"])
    payoffs(page, base)
    transmission(page, base)
    discounting(page, costs)
    flexibility(page, costs)
    subsidies(page, costs)


def billions(dollars: float) -> str:
    return f"{dollars / 1e9:,.2f}"


def imminence(page: Page, base: vx.Pandemic) -> None:
    given, grid = page.inputs["imminence"], np.linspace(0.001, 0.02, 20)
    impatient = base.replace(firm_discount_rate=given["firm_discount_rate"])

    def marginal(payoffs_at, capacity: float) -> dict[str, float]:
        """The slope of each payoff before the plant's cost, by central differences."""
        below, above = (payoffs_at(capacity * factor) for factor in (0.999, 1.001))
        return {
            name: (above[name] - below[name]) / (0.002 * capacity) + base.capacity_cost
            for name in exact.OBJECTIVES.values()
        }

    with page.figure("imminence", 1, 2) as axes:
        for ax, rate in zip(axes, given["outbreak_rates"], strict=True):
            case = impatient.replace(outbreak_rate=rate)
            slopes = [
                marginal(lambda u, case=case: vx.campaign(case, capacity=u).scalars(), capacity)
                for capacity in grid
            ]
            for investor, colour in INVESTORS.items():
                overlay(
                    {exact.OBJECTIVES[investor]: ax},
                    pd.DataFrame(slopes, index=grid),
                    lambda at, case=case: marginal(lambda u: exact.plant(case, u), at),
                    colour=colour,
                    label=investor.title(),
                    between=1,
                )
                if built := vx.optimal_capacity(case, investor=investor).capacity:
                    ax.axvline(built, color=colour, linestyle=":")
            ax.axhline(base.capacity_cost, color=GREY, linestyle="--", label="Marginal cost")
            ax.set(title=f"Marginal benefit at α = {rate:g}", xlabel=CAPACITY)
            ax.locator_params(axis="x", nbins=5)
            compact_ticks(ax.yaxis)
        key(axes[0])
    page.say(impatience=f"{impatient.firm_discount_rate / base.discount_rate:g}")


def campaign(page: Page, base: vx.Pandemic, capacity: float) -> None:
    result = vx.campaign(base, capacity=capacity)
    paths = result.paths.iloc[:: max(len(result.paths) // 30, 1)]
    drawn = paths, lambda time: exact.moment(base, capacity, time)
    with page.figure("campaign", 1, 2) as (shares, price):
        for name, colour in {"susceptible": BLUE, "infected": RED, "vaccinated": GREEN}.items():
            overlay({name: shares}, *drawn, colour=colour, label=name.title(), between=1)
        overlay({"price": price}, *drawn, colour=ORANGE, between=1)
        shares.set(title="Shares of the population", xlabel="Day of the outbreak")
        price.set(title="Price of vaccinating everybody", xlabel="Day of the outbreak")
        compact_ticks(price.yaxis)
        key(shares)
    page.say(
        given_capacity=f"{capacity:.0%}",
        vaccinated=f"{result.vaccinated:.0%}",
        campaign_end=f"{result.campaign_end:.0f}",
    )


def payoffs(page: Page, base: vx.Pandemic) -> None:
    solved = vx.sweep(vx.campaign, base, over={"capacity": np.linspace(0.015, 0.05, 29)})
    with page.figure("payoffs") as ax:
        for (investor, colour), label in zip(INVESTORS.items(), ("Welfare", "Profit"), strict=True):
            overlay(
                {exact.OBJECTIVES[investor]: ax},
                solved.set_index("capacity"),
                lambda capacity: exact.plant(base, capacity),
                colour=colour,
                label=label,
            )
            built = vx.optimal_capacity(base, investor=investor).capacity
            ax.axvline(built, color=colour, linestyle=":", label=investor.title())
        ax.set(title="Expected gain from the plant", xlabel=CAPACITY)
        compact_ticks(ax.yaxis)
        key(ax)


def choices(axes: Mapping[str, Axes], base: vx.Pandemic, name: str, grid: np.ndarray) -> None:
    """Each investor's best plant as one parameter varies."""

    def with_loss(figures: dict, value: float) -> dict:
        unchecked = exact.unchecked_loss(base.replace(**{name: value}))
        return figures | {"loss": unchecked - figures["expected_welfare_gain"]}

    for investor, colour in INVESTORS.items():
        rows = vx.sweep(vx.optimal_capacity, base, over={name: grid}, investor=investor)
        overlay(
            axes,
            pd.DataFrame(map(with_loss, rows.to_dict("records"), grid), index=grid),
            lambda value, investor=investor: with_loss(
                exact.best_plant(base.replace(**{name: value}), investor), value
            ),
            colour=colour,
            label=investor.title(),
            between=1,
            tolerance=FLAT,
        )


def transmission(page: Page, base: vx.Pandemic) -> None:
    titles = {
        "expected_profit": "Expected profit",
        "loss": "Expected cost of the pandemic",
        "capacity": "Capacity",
    }
    with page.figure("transmission", 1, 3) as axes:
        named = panels(axes, titles, "Transmission rate β")
        choices(named, base, "transmission_rate", np.linspace(0.07, 0.6, 26) ** 2)
        for ax in axes[:2]:
            compact_ticks(ax.yaxis)
        key(axes[0])


def discounting(page: Page, costs: dict[str, vx.Pandemic]) -> None:
    with page.figure("discounting", 1, 2) as axes:
        for ax, (level, case) in zip(axes, costs.items(), strict=True):
            title = {"capacity": f"Capacity, at a {level.lower()} cost"}
            named = panels(ax, title, "The firm's discount rate ρ")
            choices(named, case, "firm_discount_rate", np.geomspace(1e-5, 3e-3, 14))
            ax.axvline(case.discount_rate, color=GREY, linestyle=":", label="ρ = δ")
            ax.set(xscale="log", yscale="log" if level == "Low" else "linear")
        key(axes[0])


def flexibility(page: Page, costs: dict[str, vx.Pandemic]) -> None:
    rows = {}
    for level, case in costs.items():
        fixed, flexible = (vx.compare_investors(case, flexible=each) for each in (False, True))
        plans = {
            "planner": fixed.planner,
            "monopolist": fixed.monopolist,
            "planner, flexible": flexible.planner,
            "monopolist, flexible": flexible.monopolist,
        }
        for name, plan in plans.items():
            rows[f"{level} cost: {name}"] = {
                "Capacity a day": f"{plan.capacity:.2%}",
                "Days": f"{plan.campaign_start:.1f} to {plan.campaign_end:.1f}",
                "Vaccinated": f"{plan.vaccinated:.1%}",
                "Profit": billions(plan.expected_profit),
                "Welfare gain": billions(plan.expected_welfare_gain),
                "Optimum": plan.optimality,
            }
        page.say(**{f"{level.lower()}_loss": f"{fixed.welfare_loss_share:.2%}"})
    page.table("plants", rows)
    page.say(**{f"{level.lower()}_cost": f"{c.capacity_cost:.3g}" for level, c in costs.items()})


def subsidies(page: Page, costs: dict[str, vx.Pandemic]) -> None:
    rows = {}
    for level, case in costs.items():
        for instrument in ("capital", "dose"):
            policy = vx.capacity_subsidy(case, instrument=instrument)
            paid = billions(policy.subsidy) if instrument == "dose" else f"{policy.subsidy:.1%}"
            rows[f"{level} cost: {instrument}"] = {
                "Subsidy": paid,
                "Capacity a day": f"{policy.capacity:.2%}",
                "First best": "yes" if policy.attains_first_best else "no",
                "Outlay": billions(policy.expected_outlay),
                "Welfare added": billions(
                    policy.expected_welfare_gain - policy.unsubsidised_welfare_gain
                ),
            }
    page.table("subsidies", rows)

    base = costs["High"]
    grids = {
        "capital_subsidy": ("Share of the plant's cost", np.linspace(0, 0.5, 11)),
        "dose_subsidy": ("Payment for vaccinating everybody", np.linspace(0, 3e12, 11)),
    }
    with page.figure("subsidies", 1, 2) as axes:
        for ax, (name, (xlabel, grid)) in zip(axes, grids.items(), strict=True):
            solved = vx.sweep(vx.optimal_capacity, base, over={name: grid}, investor="monopolist")
            overlay(
                panels(ax, {"capacity": f"Capacity with a {name.replace('_', ' ')}"}, xlabel),
                solved.set_index(name),
                lambda paid, name=name: exact.best_plant(base, "monopolist", **{name: paid}),
                colour=ORANGE,
                label="Monopolist",
                between=1,
                tolerance=FLAT,
            )
            ax.axhline(vx.optimal_capacity(base).capacity, linestyle="--", label="Planner")
            compact_ticks(ax.xaxis)
        key(axes[0])

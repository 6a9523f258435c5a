"""Adding constraints of your own to the allocation model."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from matplotlib.axes import Axes

import vaxopt as vx
from case_studies import exact_regions as exact
from case_studies.overlay import key, overlay
from case_studies.page import Page
from vaxopt.display.charts import BLUE, GREY, ORANGE
from vaxopt.display.style import compact_ticks

# By default IPOPT first moves away from all bounds, and so forgets a good start.
STAY_NEAR = {"mu_init": 1e-6}


def add_budget(model: pyo.ConcreteModel, group: list[str], doses: float) -> None:
    """The group gets at most these doses. The row is scaled to be near 1, as IPOPT prefers."""
    model.budget = pyo.Constraint(expr=sum(model.doses[state] for state in group) / doses <= 1)


def add_ceiling(model: pyo.ConcreteModel, people: pd.Series, share: float) -> None:
    """At most this share of these states' people are infected from now on."""
    infections = sum(model.infections[state] for state in people.index)
    model.ceiling = pyo.Constraint(expr=infections / people.sum() <= share)


def doses_of(model: pyo.ConcreteModel) -> pd.Series:
    return pd.Series({state: pyo.value(model.doses[state]) for state in model.regions})


def splits(regions: pd.DataFrame, question: dict, group: list[str], amounts: list[float]) -> dict:
    """For each amount, the global optimum of the plans that give the group just that."""
    inside, found = regions.region.isin(group), {}
    for amount in amounts:
        parts = (regions[inside], amount), (regions[~inside], question["doses"] - amount)
        plans = [vx.allocate(part, **question | {"doses": doses}) for part, doses in parts]
        found[amount] = (
            sum(plan.harm_averted for plan in plans),
            pd.concat(plan.regions.doses for plan in plans),
        )
    return found


def run(page: Page) -> None:
    regions = vx.read_regions(vx.example_path())
    question = {name: page.inputs[name] for name in ("doses", "efficacy")}
    budget, ceiling = page.inputs["budget"], page.inputs["ceiling"]
    people = regions.set_index("region").population[ceiling["group"]]
    free = vx.allocate(regions, **question)
    amounts = np.arange(0, free.regions.doses[budget["group"]].sum(), budget["step"]).tolist()
    scan = splits(regions, question, budget["group"], amounts)

    def from_the_optimum(doses: float) -> pyo.ConcreteModel:
        return with_budget(doses, free)

    def from_the_scan(doses: float) -> pyo.ConcreteModel:
        allowed = [plan for amount, plan in scan.items() if amount <= doses]
        return with_budget(doses, max(allowed, key=lambda plan: plan[0])[1])

    def with_budget(doses: float, start: object) -> pyo.ConcreteModel:
        model = vx.allocation_model(regions, **question, start=start)
        add_budget(model, budget["group"], doses)
        vx.solve(model, options=STAY_NEAR)
        return model

    def row(model: pyo.ConcreteModel) -> dict[str, str]:
        averted = pyo.value(model.harm_averted)
        infections = sum(pyo.value(model.infections[state]) for state in people.index)
        return {
            "Infections averted": f"{averted:,.0f}",
            "Lost": f"{abs(1 - averted / free.harm_averted):.2%}",
            "Doses to the four": f"{doses_of(model)[budget['group']].sum() / 1e6:.2f} million",
            "New England infected": f"{infections / people.sum():.1%}",
        }

    model = from_the_scan(budget["doses"])
    rows = {
        "No rule": row(vx.allocation_model(regions, **question, start=free)),
        "Budget, started from the optimum": row(from_the_optimum(budget["doses"])),
        "Budget, started from the scan": row(model),
    }
    add_ceiling(model, people, ceiling["share"])
    vx.solve(model, options=STAY_NEAR)
    rows["Budget and ceiling"] = row(model)
    page.table("rules", rows)
    page.say(
        supply=f"{question['doses'] / 1e6:g} million",
        budget=f"{budget['doses'] / 1e6:g} million",
        ceiling=f"{ceiling['share']:.0%}",
        shadow_price=f"{model.dual[model.ceiling] * pyo.value(model.harm_unit) / 100:,.0f}",
        both_lose=rows["Budget and ceiling"]["Lost"],
    )

    with page.figure("budget") as ax:
        for label, solve, colour in (
            ("From the optimum", from_the_optimum, ORANGE),
            ("From the scan", from_the_scan, BLUE),
        ):
            models = {doses: solve(doses) for doses in amounts[1:]}
            draw(ax, models, regions, question["efficacy"], colour=colour, label=label)
        ax.axhline(free.upper_bound, color=GREY, linestyle="--", label="Bound with no rule")
        ax.set(title="Infections averted", xlabel="Budget of the four states, in doses")
        compact_ticks(ax.xaxis)
        compact_ticks(ax.yaxis)
        key(ax)


def draw(ax: Axes, models: dict, regions: pd.DataFrame, efficacy: float, **style: str) -> None:
    solved = pd.Series({doses: pyo.value(model.harm_averted) for doses, model in models.items()})
    overlay(
        {"averted": ax},
        solved.to_frame("averted"),
        lambda doses: {"averted": exact.harm_averted(regions, doses_of(models[doses]), efficacy)},
        between=0,
        **style,
    )

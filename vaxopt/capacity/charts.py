"""Charts of campaigns and of the choice of capacity."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from vaxopt.capacity.curves import payoffs, whole_epidemic
from vaxopt.display.charts import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    Axis,
    Chart,
    Charts,
    Dashes,
    Guide,
    Line,
    Mark,
)

if TYPE_CHECKING:
    from vaxopt.capacity.results import Campaign

Campaigns = Mapping[str, "Campaign"]

_TIME = "Time since the outbreak"
_NO_SALES = "No plant, so no sales"
_COMPARTMENTS = {"susceptible": BLUE, "infected": RED, "vaccinated": GREEN}
_COLOURS = {"Planner": BLUE, "Monopolist": ORANGE, "Given plant": GREY}
_DASHES: tuple[Dashes, ...] = ("solid", "dashed", "dotted")


def campaign_charts(campaigns: Campaigns, also_marked: Mapping[str, float] = {}) -> Charts:
    """`campaigns` are named by who built the plant. `also_marked` holds other capacities."""
    return {
        "compartments": partial(_compartments, campaigns),
        "price": partial(_price, campaigns),
        "production": partial(_production, campaigns),
        "capacity": partial(_payoffs, campaigns, also_marked),
    }


def choice_charts(campaigns: Campaigns, also_marked: Mapping[str, float] = {}) -> Charts:
    charts = campaign_charts(campaigns, also_marked)
    return {"capacity": charts["capacity"], **charts}


def _compartments(campaigns: Campaigns) -> Chart:
    lines = []
    for (name, campaign), dashes in zip(campaigns.items(), _DASHES, strict=False):
        shares = whole_epidemic(campaign)
        for compartment, colour in _COMPARTMENTS.items():
            label = compartment.title() + (f", {name.lower()}" if len(campaigns) > 1 else "")
            lines.append(Line(shares.index, shares[compartment], label, colour, dashes))
    unchecked = shares.infected_without_vaccine
    lines.append(Line(shares.index, unchecked, "Infected with no vaccine", GREY, "dotted"))
    share = Axis("Share of the population", "percent")
    return Chart("The epidemic and the campaign", Axis(_TIME), share, lines, legend_beside=True)


def _price(campaigns: Campaigns) -> Chart:
    price, lines = Axis("Price per whole population"), _paths(campaigns, "price")
    return Chart("The price during the campaign", Axis(_TIME), price, lines, note=_NO_SALES)


def _production(campaigns: Campaigns) -> Chart:
    top = 1.15 * max(each.capacity for each in campaigns.values())
    return Chart(
        "The rate of production",
        Axis(_TIME, limits=(0, None)),
        Axis("Share of the population per unit of time", limits=(0, top or None)),
        _paths(campaigns, "production", steps=True),
        note=_NO_SALES,
    )


def _paths(campaigns: Campaigns, column: str, steps: bool = False) -> list[Line]:
    return [
        Line(each.paths.index, each.paths[column], name, _COLOURS[name], steps=steps)
        for name, each in campaigns.items()
        if each.capacity
    ]


def _payoffs(campaigns: Campaigns, also_marked: Mapping[str, float]) -> Chart:
    built = {name: each.capacity for name, each in campaigns.items()} | dict(also_marked)
    first = next(iter(campaigns.values()))
    curves = payoffs(first, around=list(built.values()))
    aided = first.inputs.get("capital_subsidy") or first.inputs.get("dose_subsidy")
    marks: list[Mark] = [
        Guide("y", 0, dashes="solid"),
        Line(curves.index, curves.welfare, "Expected welfare gain", BLUE),
        Line(
            curves.index, curves.profit, f"Expected profit{', subsidised' if aided else ''}", ORANGE
        ),
    ]
    for (name, capacity), dashes in zip(built.items(), _DASHES[1:], strict=False):
        nothing = Line([], [], f"{name}: nothing", dashes="none")
        plant = Guide("x", capacity, f"{name}: {capacity:.4g}", _COLOURS[name], dashes)
        marks.append(plant if capacity else nothing)
    for name, each in campaigns.items():
        if each.inputs.get("flexible") and each.capacity:
            value = each.expected_welfare_gain if name == "Planner" else each.expected_profit
            label = f"{name}, flexible"
            marks.append(Line([each.capacity], [value], label, _COLOURS[name], marker="circle"))
    # The losses of far too large a plant would otherwise flatten all the rest.
    heights = np.concatenate([[0], *(np.ravel(each.y) for each in marks if isinstance(each, Line))])
    top = float(heights.max())
    limits = (max(heights.min() - 0.05 * top, -0.5 * top), 1.1 * top) if top else (None, None)
    return Chart(
        "Profit and welfare against capacity, at a fixed rate",
        Axis("Capacity (share of the population per unit of time)", is_logarithmic=True),
        Axis("Expected present value (money)", limits=limits),
        marks,
    )

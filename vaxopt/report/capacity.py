"""Charts of campaigns and of the choice of capacity."""

from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from vaxopt.capacity.comparison import InvestorComparison
from vaxopt.capacity.curves import payoffs, whole_epidemic
from vaxopt.capacity.results import Campaign, OptimalCapacity
from vaxopt.capacity.subsidy import CapacitySubsidy
from vaxopt.report.style import BLUE, GREEN, GREY, ORANGE, RED, compact_ticks

CapacityResult = Campaign | InvestorComparison | CapacitySubsidy
_Charts = dict[str, Callable[[Any, Axes], None]]

_TIME = "Time since the outbreak"
_COMPARTMENTS = {"susceptible": BLUE, "infected": RED, "vaccinated": GREEN}
_COLOURS = {"Planner": BLUE, "Monopolist": ORANGE, "Given plant": GREY}


def draw_compartments(result: CapacityResult, ax: Axes) -> None:
    plans = _plans(result)
    for (name, plan), line in zip(plans.items(), ("-", "--"), strict=False):
        shares = whole_epidemic(plan)
        for compartment, colour in _COMPARTMENTS.items():
            label = compartment.title() + (f", {name.lower()}" if len(plans) > 1 else "")
            ax.plot(shares[compartment], line, color=colour, label=label)
    ax.plot(shares.infected_without_vaccine, ":", color=GREY, label="Infected with no vaccine")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(title="The epidemic and the campaign", xlabel=_TIME, ylabel="Share of the population")
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def draw_price(result: CapacityResult, ax: Axes) -> None:
    ax.set(title="The price during the campaign", ylabel="Price per whole population")
    _draw_path(result, "price", ax)


def draw_production(result: CapacityResult, ax: Axes) -> None:
    ax.set(title="The rate of production", ylabel="Share of the population per unit of time")
    _draw_path(result, "production", ax, drawstyle="steps-pre")  # a rate holds up to its time
    ax.set_xlim(left=0)
    ax.set_ylim(0, 1.1 * ax.get_ylim()[1])


def _draw_path(result: CapacityResult, column: str, ax: Axes, **style: Any) -> None:
    ax.set_xlabel(_TIME)
    built = {name: plan for name, plan in _plans(result).items() if plan.capacity}
    for name, plan in built.items():
        ax.plot(plan.paths[column], color=_COLOURS[name], label=name, **style)
    if built:
        compact_ticks(ax.yaxis)
        ax.legend()
    else:
        ax.text(0.5, 0.5, "No plant, so no sales", ha="center", transform=ax.transAxes)
        ax.set(xticks=[], yticks=[])


def draw_payoffs(result: CapacityResult, ax: Axes) -> None:
    plans = _plans(result)
    marks = {name: plan.capacity for name, plan in plans.items()}
    if isinstance(result, CapacitySubsidy):
        marks["Planner"] = result.first_best_capacity
    plan = next(iter(plans.values()))
    curves = payoffs(plan, around=list(marks.values()))
    aided = plan.inputs.get("capital_subsidy") or plan.inputs.get("dose_subsidy")

    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.plot(curves.welfare, color=BLUE, label="Expected welfare gain")
    ax.plot(curves.profit, color=ORANGE, label=f"Expected profit{', subsidised' if aided else ''}")
    for (name, capacity), line in zip(marks.items(), ("--", ":"), strict=False):
        if capacity:
            ax.axvline(
                capacity, linestyle=line, color=_COLOURS[name], label=f"{name}: {capacity:.4g}"
            )
        else:
            ax.plot([], " ", label=f"{name}: nothing")
    flexible = {name: each for name, each in plans.items() if each.inputs.get("flexible")}
    for name, each in flexible.items():
        if each.capacity:
            value = each.expected_welfare_gain if name == "Planner" else each.expected_profit
            ax.plot(each.capacity, value, "o", color=_COLOURS[name], label=f"{name}, flexible")
    _frame_the_peaks(ax)
    compact_ticks(ax.yaxis)
    ax.set(
        title="Profit and welfare against capacity, at a fixed rate",
        xscale="log",
        xlabel="Capacity (share of the population per unit of time)",
        ylabel="Expected present value (money)",
    )
    ax.legend()


def _frame_the_peaks(ax: Axes) -> None:
    """The losses of far too large a plant would otherwise flatten all the rest."""
    if (top := ax.dataLim.y1) > 0:
        ax.set_ylim(max(ax.dataLim.y0 - 0.05 * top, -0.5 * top), 1.1 * top)


def _plans(result: CapacityResult) -> dict[str, Campaign]:
    match result:
        case InvestorComparison():
            return {"Planner": result.planner, "Monopolist": result.monopolist}
        case CapacitySubsidy():
            return {"Monopolist": result.response}
        case OptimalCapacity():
            return {result.investor.title(): result}
    return {"Given plant": result}


CAMPAIGN_CHARTS: _Charts = {
    "compartments": draw_compartments,
    "price": draw_price,
    "production": draw_production,
    "capacity": draw_payoffs,
}
CHOICE_CHARTS: _Charts = {"capacity": draw_payoffs, **CAMPAIGN_CHARTS}

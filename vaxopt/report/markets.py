"""Charts of vaccine markets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from vaxopt.markets.comparison import MarketComparison
from vaxopt.markets.outcomes import Equilibrium, Outcome
from vaxopt.markets.subsidy import OptimalSubsidy
from vaxopt.markets.wording import buyers, percent, sellers
from vaxopt.models.final_size import Floats
from vaxopt.models.market import Market, market_share
from vaxopt.models.market_curve import Curve, position_of, position_range, scan_positions
from vaxopt.report.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from vaxopt.results.text import format_value

# Outcomes can coincide, so each marker is smaller than the one drawn before it.
_MARKERS = (("*", 18, GREEN), ("o", 11, SKY), ("s", 7, PURPLE), ("D", 4.5, RED))


def draw_outcome(result: Outcome, ax: Axes) -> None:
    """Demand and marginal social benefit, with the outcome marked."""
    label = sellers(result.inputs["firms"]) if isinstance(result, Equilibrium) else "planner"
    _draw_benefits(result.inputs["market"], {label[0].upper() + label[1:]: result}, ax)


def draw_comparison(result: MarketComparison, ax: Axes) -> None:
    """Demand and marginal social benefit, with every outcome marked."""
    _draw_benefits(result.inputs["market"], result.outcomes(), ax)


def draw_subsidised_coverage(result: OptimalSubsidy, ax: Axes) -> None:
    """Coverage against the subsidy, with any jump."""
    stretches = [(subsidies, curve.coverage) for subsidies, curve in _response(result)]
    _draw_response(result, stretches, result.coverage, result.first_best_coverage, ax)
    ax.set(title="Coverage as the subsidy rises", ylim=(-0.03, 1.05))
    ax.set_ylabel(f"Coverage of {buyers(result.inputs['market'])}")
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def draw_subsidised_welfare(result: OptimalSubsidy, ax: Axes) -> None:
    """Welfare, net of the cost of funds, against the subsidy."""
    market, cost_of_funds = result.inputs["market"], result.inputs["cost_of_funds"]
    stretches = []
    for subsidies, curve in _response(result):
        burden = market.harm * curve.loss + cost_of_funds * subsidies * curve.coverage
        stretches.append((subsidies, market.base_welfare - market.pool * burden))
    _draw_response(result, stretches, result.net_welfare, result.first_best_welfare, ax)
    ax.set_title("Welfare as the subsidy rises")
    ax.set_ylabel("Welfare, net of the cost of funds" if cost_of_funds else "Welfare")


def _smooth_positions(market: Market) -> Floats:
    return np.union1d(scan_positions(market), np.linspace(*position_range(market), 400))


def _draw_benefits(market: Market, outcomes: Mapping[str, Outcome], ax: Axes) -> None:
    curve = Curve(market, _smooth_positions(market))
    coverage, private, social = curve.coverage, curve.price, curve.social_benefit
    if market.eradicable:  # past that point a dose is worth nothing
        some = slice(None if market.most_coverage else 0)
        coverage = np.r_[coverage[some], market.most_coverage, 1]
        private, social = np.r_[private[some], 0, 0], np.r_[social[some], 0, 0]
    ax.plot(coverage, market.harm * social, color=ORANGE, label="Marginal social benefit")
    ax.plot(coverage, market.harm * private, color=BLUE, label="Demand (private benefit)")
    ax.axhline(market.cost, color=GREY, linestyle="--", linewidth=1, label="Cost of a dose")

    for (label, outcome), (marker, size, colour) in zip(outcomes.items(), _MARKERS, strict=False):
        style: dict[str, Any] = {
            "marker": marker,
            "markersize": size,
            "color": colour,
            "linestyle": "",
        }
        height = outcome.marginal_social_benefit
        if isinstance(outcome, Equilibrium):
            height = outcome.marginal_private_benefit
            if others := outcome.all_coverages[1:]:
                prices = market.harm * np.interp(others, coverage, private)
                ax.plot(
                    others, prices, fillstyle="none", label=f"{label}, other equilibria", **style
                )
        ax.plot(outcome.coverage, height, label=f"{label}: {percent(outcome.coverage)}", **style)

    # With unequal harm the first dose has no finite value, so the axis leaves out the first few.
    shown = (
        social[coverage >= min(0.03, market.most_coverage / 2)] if market.harm_spread else social
    )
    top = 1.08 * max(market.harm * shown.max(), market.cost) or market.harm
    ax.set(title="What one more dose is worth", ylabel="Money per dose", ylim=(-0.04 * top, top))
    ax.set(xlabel=f"Coverage of {buyers(market)}", xlim=(-0.02, 1.02))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")


def _widest_subsidy(result: OptimalSubsidy) -> float:
    market = result.inputs["market"]
    marks = [result.subsidy, *(jump.subsidy for jump in result.jumps[:1])]
    return 1.4 * max(marks) or max(market.cost, market.efficacy * market.harm / 2)


def _response(result: OptimalSubsidy) -> list[tuple[Floats, Curve]]:
    """The subsidies and the lowest equilibria along each stretch between two jumps."""
    market, share = result.inputs["market"], market_share(result.inputs["firms"])
    nodes, widest = _smooth_positions(market), _widest_subsidy(result)
    starts = [(0.0, result.unaided_coverage), *((j.subsidy, j.after) for j in result.jumps)]
    stops = [*((j.subsidy, j.before) for j in result.jumps), (widest, market.most_coverage)]

    stretches = []
    for (least, first), (most, last) in zip(starts, stops, strict=True):
        if least < widest:
            low, high = position_of(market, first), position_of(market, last)
            path = Curve(market, np.r_[low, nodes[(nodes > low) & (nodes < high)], high])
            needed = market.cost - market.harm * path.marginal_revenue(share)
            end = min(most, widest)
            subsidies = np.union1d(np.linspace(least, end, 200), needed.clip(least, end))
            stretches.append(
                (subsidies, Curve(market, np.interp(subsidies, needed, path.position)))
            )
    return stretches


def _draw_response(
    result: OptimalSubsidy,
    stretches: list[tuple[Floats, Floats]],
    chosen: float,
    first_best: float,
    ax: Axes,
) -> None:
    for i, (subsidies, values) in enumerate(stretches):
        ax.plot(subsidies, values, color=BLUE, label=None if i else "Lowest equilibrium")
        if i:
            ends = [stretches[i - 1][1][-1], values[0]]
            ax.plot(subsidies[[0, 0]], ends, ":", color=BLUE, label="Jump" if i == 1 else None)
    ax.axhline(first_best, color=GREY, linestyle="--", linewidth=1, label="First best", zorder=1)
    label = f"Best subsidy: {format_value(result.subsidy)}"
    ax.plot(result.subsidy, chosen, "o", color=RED, label=label)
    if result.subsidy > 100 * (harm := result.inputs["market"].harm):
        ax.set_xscale("symlog", linthresh=harm)
        ax.set_xlim(left=0)
    ax.set_xlabel(f"Subsidy per dose, with {sellers(result.inputs['firms'])}")
    ax.legend(fontsize="small")

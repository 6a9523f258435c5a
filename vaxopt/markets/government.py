"""The government's global optimum, over every equilibrium that a subsidy can induce."""

from typing import Any, NamedTuple

import numpy as np

from vaxopt.markets.basins import Basin, first_lowest, peaks
from vaxopt.markets.industry import Industry
from vaxopt.markets.jumps import Jump
from vaxopt.models.market_curve import Curve
from vaxopt.models.market_problems import declare_government

# With unequal harm somebody is always worth a dose. So few are not worth a subsidy.
_NOBODY = 1e-7


class Choice(NamedTuple):
    """A subsidy in units of harm, and the market it induces: perhaps one side of a jump."""

    subsidy: float
    outcome: Curve
    jump: Jump | None = None


def best_subsidy(
    industry: Industry, unaided: Curve, jumps: list[Jump], cost_of_funds: float
) -> Choice:
    """The best of the peaks on each stretch between two jumps, its ends included."""
    solver = industry.solver
    scan, cost = solver.scan, solver.market.relative_cost
    end = Curve(solver.market, scan.position[-1], scan.state[-1])
    thresholds = [(max(cost - jump.net_cost, 0.0), jump) for jump in jumps]
    starts = [Choice(0.0, unaided), *(Choice(s, jump.high, jump) for s, jump in thresholds)]
    stops = [*(Choice(s, jump.low, jump) for s, jump in thresholds), None]

    choices = []
    for start, stop in zip(starts, stops, strict=True):
        last = stop.outcome if stop else end
        for basin in _peaks_between(industry, start.outcome, last, cost_of_funds):
            if basin.pinned and basin.start == start.outcome.position:
                choices.append(start)
            elif basin.pinned and stop and basin.start == last.position:
                choices.append(stop)
            else:
                choices.append(_local_choice(industry, basin, cost_of_funds))

    def burden(choice: Choice) -> float:
        return choice.outcome.excess_loss + cost_of_funds * choice.subsidy * choice.outcome.coverage

    best = first_lowest(choices, burden)
    return starts[0] if solver.market.harm_spread and best.outcome.coverage < _NOBODY else best


def _marginal_gain(industry: Industry, curve: Curve, cost_of_funds: float) -> tuple[Any, Any]:
    """The objective's slope along the firms' first-order condition, and the size of its terms."""
    subsidy, subsidy_size = _needed(industry, curve)
    rise = -curve.coverage * curve.marginal_revenue_slope(industry.share)
    return (
        curve.margin + curve.externality - cost_of_funds * (subsidy + rise),
        curve.margin_size + curve.externality + cost_of_funds * (subsidy_size + abs(rise)),
    )


def _needed(industry: Industry, curve: Curve) -> tuple[Any, Any]:
    """The subsidy c − P − xP′/n that the firms need, and the size of its terms."""
    markup = -industry.share * curve.coverage * curve.price_slope
    return markup - curve.margin, markup + curve.margin_size


def _peaks_between(
    industry: Industry, start: Curve, stop: Curve, cost_of_funds: float
) -> list[Basin]:
    if start.position >= stop.position:
        return [Basin.at(start.position)]
    scan = industry.solver.scan
    between = (scan.position > start.position) & (scan.position < stop.position)
    first, inner, last = (
        np.array([each.position, *_marginal_gain(industry, each, cost_of_funds)])
        for each in (start, scan, stop)
    )
    return peaks(*np.column_stack([first, inner[:, between], last]))


def _local_choice(industry: Industry, basin: Basin, cost_of_funds: float) -> Choice:
    solver, scan, market = industry.solver, industry.solver.scan, industry.solver.market
    subsidy, unit = (solver.near(basin, each) for each in _needed(industry, scan))
    size = solver.near(basin, _marginal_gain(industry, scan, cost_of_funds)[1] * scan.density)
    outcome = solver.solve(
        declare_government,
        basin,
        unit=unit,
        money={"cost": market.excess_cost},
        baseline_risk=market.baseline_risk,
        free={"subsidy": subsidy},
        share=industry.share,
        cost_of_funds=cost_of_funds,
        most_coverage=market.most_coverage,
        scale=1.0 if basin.pinned else size / unit * solver.resolution(basin),
    )
    return Choice(max(_needed(industry, outcome)[0], 0.0), outcome)

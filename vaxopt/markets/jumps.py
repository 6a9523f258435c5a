"""Where the lowest equilibrium jumps as the subsidy rises.

The lowest equilibrium is the least coverage from which no firm wants to expand. It follows the
firms' first-order condition until marginal revenue turns (a fold), or until a firm earns as much
by flooding the market (a tie). Then it jumps.
"""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from vaxopt.errors import SolveError
from vaxopt.markets.basins import Basin, basins
from vaxopt.markets.industry import Industry
from vaxopt.models.market_curve import Curve
from vaxopt.models.market_problems import declare_tie

_MOST_ROUNDS = 12


class Jump(NamedTuple):
    """At this net cost the market is at `low`, and at any lower one it is at `high` or beyond."""

    net_cost: float
    low: Curve
    high: Curve


def jumps_beyond(industry: Industry, start: Curve) -> list[Jump]:
    """Every jump from the equilibrium `start` on, in order."""
    scan, share = industry.solver.scan, industry.share
    turned = scan.marginal_revenue_slope(share) > 0
    if not share or not turned[scan.position > start.position].any():
        return []
    rows = SimpleNamespace(coverage=scan.coverage[:, None], price=scan.price[:, None])
    gains = industry.gain(rows, scan, scan.marginal_revenue(share)[:, None])
    broken = turned | np.triu(gains > 0, 1).any(axis=1)

    found: list[Jump] = []
    while (ahead := np.flatnonzero(broken & (scan.position > start.position))).size:
        low = _last_before_jump(industry, start, int(ahead[0]))
        net_cost = low.marginal_revenue(share)
        high = _landing(industry, low, net_cost)
        if high is None:  # narrower than the scan, and so than any figure reported
            break
        found.append(Jump(net_cost, low, high))
        start = high
    return found


def _last_before_jump(industry: Industry, start: Curve, node: int) -> Curve:
    """The edge of the jump that lies between `start` and this node of the scan."""
    scan, share = industry.solver.scan, industry.share
    edge = Curve(industry.solver.market, scan.position[node], scan.state[node])
    cell = slice(node - 1, node + 1)
    for basin in basins(scan.position[cell], scan.marginal_revenue_slope(share)[cell]):
        if not basin.falling:
            edge = industry.fold(basin)
    for _ in range(_MOST_ROUNDS):  # each round's error is the square of the last one's
        other = industry.better_output(edge, edge.marginal_revenue(share), upward=True)
        if other is None:
            return edge
        edge = _tie(industry, start, edge, other)
    raise SolveError("The subsidy at which output jumps could not be settled.")


def _tie(industry: Industry, start: Curve, tempted: Curve, other: Curve) -> Curve:
    """The last point before `tempted` from which no firm gains by moving to `other`."""
    solver, scan, share = industry.solver, industry.solver.scan, industry.share
    between = (scan.position > start.position) & (scan.position < tempted.position)
    path = Curve(solver.market, np.r_[start.position, scan.position[between], tempted.position])
    gain = industry.exact_gain(path, other, path.marginal_revenue(share))
    guess = basins(path.position, -gain)[0].start
    floor = scan.position[max(np.searchsorted(scan.position, guess) - 4, 0)]
    return solver.solve(
        declare_tie,
        Basin(floor, guess, tempted.position + (tempted.position - floor) / 100),
        unit=tempted.revenue_size(share),
        other=Basin.at(other.position),
        share=share,
        scale=other.coverage - (1 - share) * tempted.coverage,
    )


def _landing(industry: Industry, low: Curve, net_cost: float) -> Curve | None:
    """The next equilibrium above `low` that survives a little more subsidy."""
    scan = industry.solver.scan
    margin = scan.marginal_revenue(industry.share) - net_cost
    recovered = np.flatnonzero((scan.position > low.position) & (margin > 0))
    if not recovered.size:
        return None
    rest = slice(recovered[0], None)
    for basin in basins(scan.position[rest], margin[rest]):
        if basin.falling:
            high = industry.stationary(basin, net_cost)
            if industry.better_output(high, net_cost, upward=True) is None:
                return high
    raise SolveError("The equilibrium beyond a jump in output could not be found.")

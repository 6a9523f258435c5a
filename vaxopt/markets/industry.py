"""The symmetric equilibria of n firms, each checked against a firm's global best response.

One always exists. Demand falls, so a firm's best total output rises with the others' output, and
Tarski's theorem gives a fixed point. The lowest one rises with the subsidy.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from vaxopt.errors import SolveError
from vaxopt.markets.basins import Basin, basins, peaks
from vaxopt.markets.solver import MarketSolver
from vaxopt.models.market_curve import Curve
from vaxopt.models.market_problems import declare_equilibrium, declare_firm, declare_fold

# A firm is indifferent to a gain this small, relative to its revenue and costs.
_INDIFFERENCE = 1e-11
_CLOSING_IN = 0.5 ** np.arange(1, 20)


@dataclass(frozen=True)
class Industry:
    """Like firms, each with this `share` of the output. A share of 0 is competition."""

    solver: MarketSolver
    share: float

    def equilibria(self, net_cost: float) -> list[Curve]:
        """Every symmetric equilibrium, lowest first."""
        # Where a monopolist's marginal revenue rises through its cost, profit is at a trough.
        kept = [basin for basin in self._basins(net_cost) if basin.falling or self.share < 1]
        candidates = [self.stationary(basin, net_cost) for basin in kept]
        found = [each for each in candidates if self.better_output(each, net_cost) is None]
        if not found:
            raise SolveError("No candidate for an equilibrium is a firm's best response.")
        return found

    def stationary(self, basin: Basin, net_cost: float) -> Curve:
        """The point in `basin` that meets the firms' first-order conditions."""
        solver, scan = self.solver, self.solver.scan
        margin = solver.near(basin, scan.marginal_revenue(self.share)) - net_cost
        multiplier = {"rent" if margin > 0 else "shortfall": abs(margin)}
        return solver.solve(
            declare_equilibrium,
            basin,
            unit=solver.near(basin, scan.revenue_size(self.share)) + abs(net_cost),
            money={"net_cost": net_cost},
            free=multiplier if basin.pinned else None,
            share=self.share,
            most_coverage=solver.market.most_coverage,
        )

    def fold(self, basin: Basin) -> Curve:
        """Where marginal revenue turns, in a basin of its slope."""
        unit = self.solver.near(basin, self.solver.scan.revenue_size(self.share))
        sense = -1 if basin.falling else 1
        return self.solver.solve(declare_fold, basin, unit=unit, share=self.share, scale=sense)

    def exact_gain(self, here: Any, there: Any, net_cost: Any) -> Any:
        """What a firm gains by moving the market from `here` to `there`."""
        output, move = self.share * here.coverage, there.coverage - here.coverage
        return (there.price - net_cost) * move + (there.price - here.price) * output

    def gain(self, here: Any, there: Any, net_cost: Any) -> Any:
        """That gain, less what the firm is indifferent to."""
        move = abs(there.coverage - here.coverage)
        at_stake = (here.price + abs(net_cost)) * (self.share * here.coverage + move)
        indifference = _INDIFFERENCE * at_stake + self._subsidy_rounding * move
        return self.exact_gain(here, there, net_cost) - indifference

    def better_output(self, here: Curve, net_cost: float, *, upward: bool = False) -> Curve | None:
        """The market after a firm's best response to `here`, or None if it stays."""
        if not self.share:
            return None
        solver, scan = self.solver, self.solver.scan
        others = (1 - self.share) * here.coverage
        output = np.maximum(scan.coverage - others, 0)
        slope = scan.price + output * scan.price_slope - net_cost
        size = scan.price - output * scan.price_slope + abs(net_cost)

        best, most = None, 0.0
        for basin in peaks(scan.position, slope, size):
            if basin.low <= here.position <= basin.high or (upward and basin.low < here.position):
                continue
            there = Curve(solver.market, basin.start)
            if there.coverage < others:
                continue
            if not basin.pinned:
                there = solver.solve(
                    declare_firm,
                    basin,
                    unit=solver.near(basin, size),
                    money={"net_cost": net_cost},
                    others=others,
                    scale=there.density,
                )
            if there.coverage > others and (gain := self.gain(here, there, net_cost)) > most:
                best, most = there, gain
        return best

    @property
    def _subsidy_rounding(self) -> float:
        """The error in a net cost that was found by subtracting a subsidy from the cost."""
        return 1e-15 * self.solver.market.relative_cost

    def _basins(self, net_cost: float) -> list[Basin]:
        """Every root and corner of the first-order condition."""
        scan, share = self.solver.scan, self.share
        touching, nodes = [], [scan.position]
        for turn, width in self._turns_near(net_cost):
            gap, size = turn.marginal_revenue(share) - net_cost, turn.revenue_size(share)
            if abs(gap) <= _INDIFFERENCE * (size + abs(net_cost)) + self._subsidy_rounding:
                touching.append(turn.position)
            else:  # two roots can hide here, as close to the turn as the root of the gap
                nodes.append(turn.position + width * np.r_[-_CLOSING_IN, _CLOSING_IN])
        if touching or nodes[1:]:
            positions = np.concatenate([*nodes, touching]).clip(*scan.position[[0, -1]])
            scan = Curve(self.solver.market, np.unique(positions))
        margin = scan.marginal_revenue(share) - net_cost
        for position in touching:
            margin[scan.position == position] = 0
        return basins(scan.position, margin, scan.revenue_size(share) + abs(net_cost))

    def _turns_near(self, net_cost: float) -> Iterator[tuple[Curve, float]]:
        """Each turn of marginal revenue that could reach the net cost, and its cell's width."""
        scan = self.solver.scan
        slope, level = scan.marginal_revenue_slope(self.share), scan.marginal_revenue(self.share)
        for i in np.flatnonzero(slope[:-1] * slope[1:] < 0):
            cell = slice(i, i + 2)
            if abs(level[i] - net_cost) < 2 * np.abs(slope[cell]).max() * np.ptp(
                scan.coverage[cell]
            ):
                for basin in basins(scan.position[cell], slope[cell]):
                    if not basin.pinned:
                        yield self.fold(basin), basin.high - basin.low

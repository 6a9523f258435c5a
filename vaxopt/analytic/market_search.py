"""Optima and equilibria on the closed-form curves, where they have no formula of their own.

First-order conditions are solved by repeated subdivision, and their roots compared with the
corners. Positions are those of `Values`.
"""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.special import expit, ndtri

from vaxopt.analytic.market_curve import Setting, Values

_STEPS = np.linspace(0, 1, 65)
_ROUNDING, _TIE, _INDIFFERENCE, _NOBODY = 1e-13, 1e-12, 1e-11, 1e-7

Slope = Callable[[Values], Any]


class Search:
    """One market, tabulated between the positions `first` and `last`."""

    def __init__(self, setting: Setting, first: float, last: float) -> None:
        self._setting, self._first, self._last = setting, first, last

    def at(self, position: Any) -> Values:
        return Values(self._setting, position)

    def first_best(self) -> float:
        """The planner's position."""
        found = self._peaks(self._gain(0, 0), self._table)
        return (
            found[_first_least(self.at(np.array(found)).relative_loss)] if found[1:] else found[0]
        )

    def equilibrium(self, share: float, net_cost: float) -> float:
        """The position of the lowest root or corner that no firm wants to leave."""
        return next(self._settled(share, net_cost, self._first))

    def subsidy(self, share: float, cost_of_funds: float) -> tuple[float, float]:
        """The government's subsidy, and the position that it induces."""
        cost, unaided = self._setting.cost, self.equilibrium(share, self._setting.cost)
        start, entry, options = unaided, cost, []
        while True:
            edge = self._edge(share, start)
            for peak in self._peaks(self._gain(share, cost_of_funds), self._between(start, edge)):
                paid = cost - entry if peak == start else self.at(peak).subsidy(share)
                options.append((max(paid, 0), peak))
            if edge == self._last:
                break
            entry, table = float(self.at(edge).marginal(share)), self._table
            beyond = table.at[(table.at > edge) & (table.marginal(share) > entry)]
            start = next(self._settled(share, entry, beyond[0])) if beyond.size else self._last
        subsidies, positions = np.array(options).T
        values = self.at(positions)
        best = _first_least(values.relative_loss + cost_of_funds * subsidies * values.coverage)
        if self._setting.harm_spread and values.coverage[best] < _NOBODY:
            return 0.0, unaided
        return float(subsidies[best]), float(positions[best])

    def root(self, function: Slope, low: float, high: float) -> float:
        """Where `function` first falls to 0 between two positions."""
        for _ in range(6):
            positions = low + (high - low) * _STEPS
            values = function(self.at(positions))
            if values[0] <= 0 or values.min() > 0:
                return low if values[0] <= 0 else high
            i = int(np.argmax(values <= 0))
            low, high = positions[i - 1 : i + 1]
            first = min(max(i - 2, 0), len(_STEPS) - 4)
            xs, ys = positions[first : first + 4].tolist(), values[first : first + 4].tolist()
            falls = [ys[k] - ys[k + 1] for k in range(3)]
            if max(falls) < 1.002 * min(falls):  # nearly straight
                return _inverse_interpolation(xs, ys)
        return float(high)

    @functools.cached_property
    def _table(self) -> Values:
        """Nodes that crowd towards both ends and towards the herd threshold."""
        setting, first, last = self._setting, self._first, self._last
        herd = ndtri(setting.herd_coverage) if setting.harm_spread else setting.herd_coverage
        ends = [first, herd, last] if first < herd < last else [first, last]
        steps = expit(np.linspace(-15, 15, 300 if setting.harm_spread else 100))
        parts = [low + (high - low) * steps for low, high in itertools.pairwise(ends)]
        return self.at(np.unique(np.concatenate([ends, *parts])))

    def _between(self, low: float, high: float) -> Values:
        nodes = self._table.at
        if low == nodes[0] and high == nodes[-1]:
            return self._table
        return self.at(np.concatenate([[low], nodes[(nodes > low) & (nodes < high)], [high]]))

    def _peaks(self, slope: Slope, table: Values) -> list[float]:
        return list(self._each_peak(slope, table))

    def _each_peak(self, slope: Slope, table: Values) -> Iterator[float]:
        rising, nodes = np.concatenate([[True], slope(table) > 0, [False]]), table.at
        for i in np.flatnonzero(rising[:-1] & ~rising[1:]):
            inside = 0 < i < len(nodes)
            yield self.root(slope, *nodes[i - 1 : i + 1]) if inside else nodes[-1 if i else 0]

    def _gain(self, share: float, cost_of_funds: float) -> Slope:
        """The slope of welfare, net of the cost of raising the subsidy."""

        def slope(v: Values) -> Any:
            gain = v.margin + v.externality - 2 * _ROUNDING * abs(v.margin)
            if not cost_of_funds:
                return gain
            outlay = v.subsidy(share) - v.coverage * v.marginal_slope(share)
            return gain - cost_of_funds * outlay

        return slope

    def _settled(self, share: float, net_cost: float, start: float) -> Iterator[float]:
        """From `start` on, the stable roots and corners from which no firm wants to expand."""

        def margin(v: Values) -> Any:
            return v.marginal(share) - net_cost - 2 * _ROUNDING * abs(net_cost)

        table = self._between(start, self._last)
        candidates = self._peaks(margin, table)
        # A trough of marginal revenue can dip below the net cost between two nodes.
        gap, slope = margin(table), table.marginal_slope(share)
        near = gap[:-1] < -2 * slope[:-1] * np.diff(table.coverage)
        for i in np.flatnonzero(near & (slope[1:] > 0) & (gap[:-1] > 0) & (gap[1:] > 0)):
            trough = self.at(self._trough(share, table.at[i], table.at[i + 1]))
            size = 2 * trough.price - trough.marginal(share) + abs(net_cost)
            rounding = _INDIFFERENCE * size + 1e-15 * self._setting.cost
            if abs(margin(trough)) <= rounding:
                candidates.append(trough.at)
            elif margin(trough) < 0:
                candidates.append(self.root(margin, table.at[i], trough.at))
        *others, highest = sorted(candidates)
        yield from (each for each in others if self._expansion(share, net_cost, each) is None)
        yield highest  # an equilibrium exists, so this is one if no other is

    def _trough(self, share: float, low: float, high: float) -> float:
        return self.root(lambda v: -v.marginal_slope(share), low, high)

    def _expansion(self, share: float, net_cost: float, position: float) -> float | None:
        """The higher position to which a firm would rather move the market, if there is one."""
        here, table = self.at(position), self._table
        others = (1 - share) * here.coverage

        def slope(v: Values) -> Any:
            return np.where(v.at > position, v.revenue_slope(v.coverage - others) - net_cost, -1)

        if not (found := [peak for peak in self._peaks(slope, table) if peak > position]):
            return None
        gains = _deviation_gain(share, net_cost, here, self.at(np.array(found)))
        return found[np.argmax(gains)] if gains.max() > 1e-15 * self._setting.cost else None

    def _edge(self, share: float, start: float) -> float:
        """The last position before the lowest equilibrium next jumps."""
        table = self._between(start, self._last)
        turned = np.flatnonzero(table.marginal_slope(share)[1:] > 0)
        if not share or not turned.size:
            return self._last
        edge = self._trough(share, *table.at[turned[0] : turned[0] + 2])
        for _ in range(8):  # each round's error is the square of the last one's
            there = self._expansion(share, float(self.at(edge).marginal(share)), edge)
            if there is None:
                break
            content = functools.partial(_contentment, share, self.at(there))
            edge = next(self._each_peak(content, self._between(start, edge)))
        return edge


def _deviation_gain(share: float, net_cost: Any, here: Values, there: Values) -> Any:
    """A firm's gain in profit, less what it is indifferent to."""
    output = there.coverage - (1 - share) * here.coverage
    gain = (there.price - net_cost) * output - (here.price - net_cost) * share * here.coverage
    return gain - _INDIFFERENCE * (here.price + abs(net_cost)) * output


def _contentment(share: float, there: Values, here: Values) -> Any:
    """Marginal revenue, less the average revenue of a move to `there`."""
    fall = (there.price - here.price) / (there.coverage - here.coverage)
    return here.marginal(share) - there.price - share * here.coverage * fall


def _inverse_interpolation(xs: list[float], ys: list[float]) -> float:
    """The x at y = 0 on the polynomial x(y) through these points, by Neville's scheme."""
    for gap in range(1, len(ys)):
        xs = [
            xs[i] + (xs[i + 1] - xs[i]) * ys[i] / (ys[i] - ys[i + gap]) for i in range(len(xs) - 1)
        ]
    return xs[0]


def _first_least(losses: Any) -> int:
    return int(np.argmax(losses <= losses.min() + _TIE * abs(losses.min())))

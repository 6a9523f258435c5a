"""Optima and equilibria on the closed-form curves, where they have no formula of their own.

SciPy solves the first-order conditions between the nodes of a table, and their roots are compared
with the corners. Positions are those of `Values`. A *line* is one search along one market's curve,
and many are made at once.
"""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_root
from scipy.special import expit

from vaxopt.analytic.market_values import MarketTerms, Values

_ROUNDING, _TIE, _INDIFFERENCE, _NOBODY = 1e-13, 1e-12, 1e-11, 1e-7

Slope = Callable[[Values, Any], Any]  # of the values, and the lines that they are on


class MarketOptima:
    """`share` (1/n, or 0 under competition) and every other argument has an entry for each market.
    `row` names the markets to answer for."""

    def __init__(self, terms: MarketTerms) -> None:
        self._terms = terms

    def first_best(self) -> Any:
        """The planner's position in every market."""
        row = self._terms.rows
        line, found = self._peaks(lambda v, _: _welfare_slope(v), row)
        return (
            found[_first_least(line, self._at(line, found).relative_loss)]
            if line[1:].size
            else found
        )

    def equilibrium(self, row: Any, share: Any, net_cost: Any) -> Any:
        """The position of the lowest root or corner that no firm wants to leave."""
        return self._settled(row, share[row], net_cost[row], None)

    def subsidy(self, row: Any, share: Any, cost_of_funds: Any, budget: Any) -> tuple[Any, Any]:
        """The government's subsidy, and the position that it induces."""
        terms, asked, options = self._terms, row, []
        start = unaided = self.equilibrium(row, share, terms.cost)
        entry = np.zeros(len(row))
        while row.size:
            edge = self._edge(row, share[row], start)
            stop = self._spent(row, share, budget, start, edge)
            gain = functools.partial(_net_gain, share, cost_of_funds)
            line, found = self._peaks(gain, row, start, stop)
            values = self._at(row[line], found)
            paid = np.where(found == start[line], entry[line], values.subsidy(share[row[line]]))
            paid = np.maximum(paid, 0)
            burden = values.relative_loss + cost_of_funds[row[line]] * paid * values.coverage
            options.append((row[line], paid, found, burden, values.coverage))

            goes_on = (edge < terms.last[row]) & (stop == edge)
            row, start, entry = self._beyond(row[goes_on], share, budget, edge[goes_on])
        owner, paid, found, burden, coverage = map(np.concatenate, zip(*options, strict=True))
        best = _first_least(owner, burden)
        aided = (coverage[best] >= _NOBODY) | (terms.harm_spread[asked] == 0)
        return paid[best] * aided, np.where(aided, found[best], unaided)

    def _at(self, row: Any, position: Any) -> Values:
        return Values(self._terms, position, row)

    @functools.cached_property
    def _table(self) -> Values:
        """Nodes that crowd towards both ends and towards the herd threshold."""
        terms = self._terms
        ends = np.array([terms.first, terms.position(terms.herd_coverage), terms.last])[..., None]
        steps = np.r_[0, expit(np.linspace(-15, 15, 300 if terms.unequal else 100))]
        parts = [low + (high - low) * steps for low, high in itertools.pairwise(ends)]
        return self._at(terms.rows[:, None], np.hstack([*parts, ends[-1]]))

    def _peaks(self, slope: Slope, row: Any, low: Any = None, high: Any = None) -> tuple[Any, Any]:
        """Where the slope falls to 0, and the ends that it points to: the lines and positions."""
        table, lines = self._table[row], np.arange(len(row))[:, None]
        nodes, rising = table.at, slope(table, lines) > 0
        for end, is_beyond in ((high, np.greater_equal), (low, np.less_equal)):
            if end is not None and (beyond := is_beyond(table.at, end[:, None])).any():
                rising = np.where(beyond, slope(self._at(row, end)[:, None], lines) > 0, rising)
                nodes = np.where(beyond, end[:, None], nodes)
        rising = np.hstack([lines >= 0, rising, lines < 0])
        line, i = np.nonzero(rising[:, :-1] & ~rising[:, 1:])
        cell = nodes[line, np.maximum(i - 1, 0)], nodes[line, np.minimum(i, nodes.shape[1] - 1)]
        return line, self._root(slope, row, line, *cell)

    def _root(self, slope: Slope, row: Any, line: Any, low: Any, high: Any) -> Any:
        """Where the slope falls to 0 between each `low` and `high`."""

        def height(position: Any, line: Any) -> Any:
            return slope(self._at(row[line], position), line)

        roots, wide = low.copy(), np.flatnonzero(low < high)
        if len(wide) > 4:
            found = find_root(height, (low[wide], high[wide]), args=(line[wide],))
            roots[wide], wide = found.x, wide[~found.success]
        for i in wide:  # for a few, this costs less
            try:
                roots[i] = brentq(height, low[i], high[i], (line[i],), xtol=1e-17, disp=False)
            except ValueError:  # rounding has moved the change of sign onto an end
                roots[i] = high[i] if height(high[i], line[i]) > 0 else low[i]
        return roots

    def _settled(self, row: Any, share: Any, net_cost: Any, start: Any) -> Any:
        """From `start` on, the first stable root or corner from which no firm wants to expand."""

        def margin(v: Values, line: Any) -> Any:
            return v.marginal(share[line]) - net_cost[line] - 2 * _ROUNDING * abs(net_cost[line])

        parts = self._peaks(margin, row, start), self._dips(margin, row, share, net_cost, start)
        line, found = map(np.concatenate, zip(*parts, strict=True))
        order = np.lexsort((found, line))
        line, found = line[order], found[order]
        # An equilibrium exists, so a line's highest candidate is one if no other is.
        doubted = np.flatnonzero(line[:-1] == line[1:])
        at = line[doubted]
        left = self._expansions(row[at], share[at], net_cost[at], found[doubted])[0]
        line, found = np.delete(line, doubted[left]), np.delete(found, doubted[left])
        return found[np.unique(line, return_index=True)[1]]

    def _dips(self, margin: Slope, row: Any, share: Any, net_cost: Any, start: Any) -> Any:
        """The roots where a trough of marginal revenue reaches the net cost between two nodes."""
        table = self._table[row]
        gap = margin(table, np.arange(len(row))[:, None])
        slope = table.marginal_slope(share[:, None])
        near = (gap[:, :-1] < -2 * slope[:, :-1] * np.diff(table.coverage)) & (slope[:, 1:] > 0)
        near &= (gap[:, :-1] > 0) & (gap[:, 1:] > 0)
        line, i = np.nonzero(near if start is None else near & (table.at[:, :-1] >= start[:, None]))
        if not line.size:
            return line, np.empty(0)
        low, high = table.at[line, i], table.at[line, i + 1]
        fall = functools.partial(_revenue_fall, share)
        trough = self._at(row[line], self._root(fall, row, line, low, high))
        depth = margin(trough, line)
        size = 2 * trough.price - trough.marginal(share[line]) + abs(net_cost[line])
        rounding = _INDIFFERENCE * size + 1e-15 * self._terms.cost[row[line]]
        low, reaches = np.where(depth < -rounding, low, trough.at), depth <= rounding
        return line[reaches], self._root(margin, row, line, low, trough.at)[reaches]

    def _expansions(self, row: Any, share: Any, net_cost: Any, position: Any) -> tuple[Any, Any]:
        """The lines on which a firm would rather move the market higher, and to where."""
        if not row.size:
            return row, position
        here = self._at(row, position)
        others = (1 - share) * here.coverage

        def slope(v: Values, line: Any) -> Any:
            margin = v.revenue_slope(v.coverage - others[line]) - net_cost[line]
            return np.where(v.at > position[line], margin, -1)

        line, found = self._peaks(slope, row)
        here, there, cost = here[line], self._at(row[line], found), net_cost[line]
        output = there.coverage - others[line]
        gain = (there.price - cost) * output - (here.price - cost) * share[line] * here.coverage
        gain -= _INDIFFERENCE * (here.price + abs(cost)) * output
        better = (found > here.at) & (gain > 1e-15 * self._terms.cost[row[line]])
        best = np.flatnonzero(better)[_first_least(line[better], -gain[better])]
        return line[best], found[best]

    def _edge(self, row: Any, share: Any, start: Any) -> Any:
        """The last position before the lowest equilibrium next jumps."""
        table, edge = self._table[row], self._terms.last[row]
        turned = (table.marginal_slope(share[:, None]) > 0) & (table.at > start[:, None])
        line = np.flatnonzero(turned.any(axis=1) & (share > 0))
        i = turned[line].argmax(axis=1)
        cell = np.maximum(table.at[line, i - 1], start[line]), table.at[line, i]
        edge[line] = self._root(functools.partial(_revenue_fall, share), row, line, *cell)
        for _ in range(12):  # each round's error is the square of the last one's
            if not line.size:
                break
            entry = self._at(row[line], edge[line]).marginal(share[line])
            moved, there = self._expansions(row[line], share[line], entry, edge[line])
            if (line := line[moved]).size:
                content = functools.partial(_contentment, share[line], self._at(row[line], there))
                each, found = self._peaks(content, row[line], start[line], edge[line])
                edge[line] = found[np.unique(each, return_index=True)[1]]
        return edge

    def _spent(self, row: Any, share: Any, budget: Any, start: Any, edge: Any) -> Any:
        """The position up to `edge` at which the budget runs out."""
        if np.isinf(budget[row]).all():
            return edge

        def left(v: Values, _: Any) -> Any:
            return budget[v.row] - np.maximum(v.subsidy(share[v.row]), 0) * v.coverage

        line, found = self._peaks(left, row, start, edge)
        return found[np.unique(line, return_index=True)[1]]

    def _beyond(self, row: Any, share: Any, budget: Any, edge: Any) -> tuple[Any, Any, Any]:
        """The markets that can afford the jump at `edge`, where it lands, and its subsidy."""
        if not row.size:
            return row, edge, edge
        table, net_cost = self._table[row], self._at(row, edge).marginal(share[row])
        pays = (table.at > edge[:, None]) & (table.marginal(share[row, None]) > net_cost[:, None])
        first = np.where(pays, table.at, table.at[:, -1:]).min(axis=1)
        start, entry = (
            self._settled(row, share[row], net_cost, first),
            self._terms.cost[row] - net_cost,
        )
        affordable = entry * self._at(row, start).coverage <= budget[row]
        return row[affordable], start[affordable], entry[affordable]


def _welfare_slope(v: Values) -> Any:
    return v.margin + v.externality - 2 * _ROUNDING * abs(v.margin)


def _net_gain(share: Any, cost_of_funds: Any, v: Values, _: Any) -> Any:
    """The slope of welfare, net of the cost of raising the subsidy."""
    outlay_slope = v.subsidy(share[v.row]) - v.coverage * v.marginal_slope(share[v.row])
    return _welfare_slope(v) - cost_of_funds[v.row] * outlay_slope


def _revenue_fall(share: Any, v: Values, line: Any) -> Any:
    return -v.marginal_slope(share[line])


@np.errstate(divide="ignore", invalid="ignore")  # a node beyond the edge can be `there` itself
def _contentment(share: Any, there: Values, here: Values, line: Any) -> Any:
    """Marginal revenue, less the average revenue of a move to `there`."""
    fall = (there.price[line] - here.price) / (there.coverage[line] - here.coverage)
    return here.marginal(share[line]) - there.price[line] - share[line] * here.coverage * fall


def _first_least(owner: Any, losses: Any) -> Any:
    """The index of each owner's first loss that is as low as any."""
    least = np.full(owner.max(initial=0) + 1, np.inf)
    np.minimum.at(least, owner, losses)
    low = np.flatnonzero(losses <= least[owner] + _TIE * abs(least[owner]))
    return low[np.unique(owner[low], return_index=True)[1]]

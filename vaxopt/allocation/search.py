"""Branch and bound over the regions' doses."""

import heapq
import time
from dataclasses import dataclass, field

import numpy as np

from vaxopt.allocation.curves import Box, Curves, Positions
from vaxopt.allocation.relaxation import Relaxation, relax
from vaxopt.allocation.subset_sum import closest_subset
from vaxopt.numerics.arrays import Floats
from vaxopt.progress import report_progress


@dataclass(frozen=True)
class Found:
    """The best allocation seen, a bound on all of them, and the price of a dose at the root."""

    doses: Floats
    value: float
    bound: float
    price: float


@dataclass(frozen=True)
class _Cut:
    """One branching decision, linked to those before it, so that a waiting node is small."""

    regions: Positions
    lower: float
    upper: float
    before: "_Cut | None"


@dataclass(frozen=True, order=True)
class _Node:
    negative_bound: float
    cut: _Cut | None = field(compare=False)
    prices: tuple[float, ...] = field(compare=False)


class BranchAndBound:
    """Pricing leaves one region stranded inside its chord; the search splits its range there.

    `kinds` gives identical regions the same number. Swapping two of those changes nothing, so only
    allocations that give an earlier twin at least as much as a later one are searched.
    `noise` is the rounding error in a total value, below which no gap can be closed.
    """

    def __init__(
        self,
        curves: Curves,
        lower: Floats,
        upper: Floats,
        supply: float,
        *,
        kinds: Positions,
        gap: float,
        noise: float,
    ) -> None:
        self._curves, self._supply, self._kinds = curves, supply, kinds
        self._gap, self._noise = gap, noise
        self._root = Box.between(curves, lower, self._affordable(lower, upper))
        self._doses, self._value = lower, float(self._root.lower_value.sum())
        self._closed_bound = -np.inf
        self._root_price = 0.0
        self._nodes = 0

    def run(self, deadline: float, likely_price: float = 0.0, nodes: float = np.inf) -> Found:
        """Search until the gap closes, or time or `nodes` run out. The root is always solved."""
        waiting: list[_Node] = []
        prices = likely_price, 0.95 * likely_price, 1.05 * likely_price
        children = self._expand(_Node(-np.inf, None, prices))
        while (children or waiting) and self._nodes < nodes and time.monotonic() < deadline:
            # Diving finds good allocations; the best bound first closes the gap.
            node = children.pop() if children else heapq.heappop(waiting)
            for sibling in children:
                heapq.heappush(waiting, sibling)
            children = self._expand(node)
            if waiting and self._value > 0:
                gap = max(-waiting[0].negative_bound / self._value - 1, 0)
                report_progress(f"Proving the plan: no other is better by more than {gap:.4%}")
        bounds = [-node.negative_bound for node in waiting + children]
        bound = max([self._closed_bound, *bounds])
        return Found(self._doses, self._value, bound, self._root_price)

    @property
    def _cutoff(self) -> float:
        return self._value * (1 + self._gap) + self._noise

    def _expand(self, node: _Node) -> list[_Node]:
        bound = -node.negative_bound
        if bound > self._cutoff:
            if (box := self._box(node.cut)) is None:
                return []
            self._nodes += 1
            relaxed = self._relax(box, node.prices)
            bound = min(bound, relaxed.bound)
            if node.cut is None:
                self._root_price = relaxed.over.price
            if bound > self._cutoff and (children := self._branch(node, box, relaxed, bound)):
                return children
        self._closed_bound = max(self._closed_bound, bound)
        return []

    def _branch(self, node: _Node, box: Box, relaxed: Relaxation, bound: float) -> list[_Node]:
        doses, stranded = self._offer(relaxed)
        if stranded is not None and bound > self._cutoff and node.cut is None:
            self._break_ties(relaxed, stranded)
        if stranded is not None and bound > self._cutoff and self._nodes % 4 == 1:
            self._round_off(doses, stranded, relaxed)
        if stranded is None or bound <= self._cutoff:
            return []
        split, least, most = doses[stranded], box.lower[stranded], box.upper[stranded]
        if not least < split < most:
            return []
        twins = np.flatnonzero(self._kinds == self._kinds[stranded])
        below = _Cut(twins[twins >= stranded], 0, split, node.cut)
        above = _Cut(twins[twins <= stranded], split + self._curves.pack_size, np.inf, node.cut)
        nearer_above = 2 * split > relaxed.under.doses[stranded] + relaxed.over.doses[stranded]
        prices = relaxed.over.price, relaxed.under.price
        return [
            _Node(-bound, cut, prices)
            for cut in ((below, above) if nearer_above else (above, below))
        ]

    def _break_ties(self, relaxed: Relaxation, stranded: int) -> None:
        """Where many regions are as good a buy as the stranded one, pick those that fit the supply.

        That is so of regions that differ only in size, and branching would try their subsets.
        """
        under, over, every = relaxed.under, relaxed.over, np.arange(len(self._kinds))
        price = (over.values - under.values)[stranded] / (over.doses - under.doses)[stranded]
        (few, low), (many, high) = (
            self._curves.respond(every, price * (1 + side * 1e-9), self._root) for side in (1, -1)
        )
        tied = np.flatnonzero(many - few > 1e-3 * many)
        if len(tied) > 2 and (left := self._supply - few.sum()) > 0:
            served = tied[closest_subset((many - few)[tied], left)]
            few[served], low[served] = many[served], high[served]
            if low.sum() > self._value:
                self._doses, self._value = few, float(low.sum())

    def _round_off(self, doses: Floats, stranded: int, relaxed: Relaxation) -> None:
        """Leave the stranded region out, then serve it, and let the concave branches adjust."""
        root, concave_from = self._root, self._curves.concave_from
        if pack := self._curves.pack_size:
            concave_from = pack * np.ceil(concave_from / pack)
        for demand in (relaxed.under, relaxed.over):
            choice = doses.copy()
            choice[stranded] = demand.doses[stranded]
            served = choice >= concave_from
            lower = np.where(served, np.maximum(concave_from, root.lower), choice)
            upper = np.where(served, root.upper, choice)
            if lower.sum() <= self._supply:
                basin = self._relax(
                    root.narrowed(self._curves, lower, upper), (demand.price,), self._value
                )
                if basin.bound > self._value:
                    self._offer(basin)

    def _relax(
        self, box: Box, prices: tuple[float, ...], cutoff: float | None = None
    ) -> Relaxation:
        return relax(
            self._curves,
            box,
            self._supply,
            precision=self._gap / 8,
            cutoff=self._cutoff if cutoff is None else cutoff,
            first_prices=prices,
        )

    def _offer(self, relaxed: Relaxation) -> tuple[Floats, int | None]:
        doses, value, stranded = relaxed.fill(self._curves, self._supply)
        if value > self._value:
            self._doses, self._value = doses, value
        return doses, stranded

    def _box(self, cut: _Cut | None) -> Box | None:
        if cut is None:
            return self._root
        lower, upper = self._root.lower.copy(), self._root.upper.copy()
        while cut:
            lower[cut.regions] = np.maximum(lower[cut.regions], cut.lower)
            upper[cut.regions] = np.minimum(upper[cut.regions], cut.upper)
            cut = cut.before
        if lower.sum() > self._supply * (1 + 1e-14) or np.any(lower > upper):
            return None
        return self._root.narrowed(self._curves, lower, self._affordable(lower, upper))

    def _affordable(self, lower: Floats, upper: Floats) -> Floats:
        """No region can take more than the others' floors leave. That shortens the chords."""
        return np.minimum(upper, lower + max(self._supply - lower.sum(), 0))

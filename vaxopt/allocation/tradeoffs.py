"""The optimum as one input varies: the value of supply, and the price of equity."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from vaxopt.allocation.result import Allocation
from vaxopt.allocation.wording import assumptions, averted_unit
from vaxopt.results.evidence import weakest, worst
from vaxopt.results.result import Result
from vaxopt.results.summary import Summary, Table
from vaxopt.results.text import format_amount

_PROOFS = {
    "global": "Every point is a proven global optimum.",
    "bounded": "Some points are not proven optimal: see their gap.",
    "local": "Every point is a local optimum: for regions that mix there is no proof.",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class _Tradeoff(Result):
    points: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        return self.points

    def _summary(self, title: str, finding: str, shown: pd.DataFrame) -> Summary:
        formats = {"gap": ".1e", "share lost": ".1%"}
        return Summary(
            title=title,
            finding=finding,
            tables=[Table("The optimum at each point", shown, formats)],
            assumptions=assumptions(self.inputs),
            proof=_PROOFS[self.optimality],
        )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ValueCurve(_Tradeoff):
    """`points` has one row for each supply of doses."""

    question = "value_curve"

    def summary(self) -> Summary:
        points, unit = self.points, averted_unit(self.inputs)
        lead = points["harm_averted"] - points["pro_rata"]
        finding = (
            f"{format_amount(points.index[-1])} doses avert "
            f"{format_amount(points['harm_averted'].iloc[-1])} {unit}. Optimising gains the most "
            f"over pro rata, {format_amount(lead.max())}, at {format_amount(lead.idxmax())} doses."
        )
        shown = points[["harm_averted", "pro_rata", "dose_value", "gap"]]
        labels = [f"{unit} averted", "pro rata", "one more dose", "gap"]
        return self._summary("The value of supply", finding, shown.set_axis(labels, axis=1))


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PriceOfEquity(_Tradeoff):
    """`points` has one row for each floor on coverage. `price` is the harm that the floor costs."""

    question = "price_of_equity"

    def summary(self) -> Summary:
        points, unit = self.points, averted_unit(self.inputs)
        finding = (
            f"A floor of {points.index[-1]:.1%} coverage in every region costs "
            f"{format_amount(points['price'].iloc[-1])} {unit}, "
            f"{points['share_lost'].iloc[-1]:.1%} of what the doses could avert."
        )
        shown = points[["harm_averted", "price", "share_lost", "gap"]]
        shown = shown.set_axis([f"{unit} averted", "price", "share lost", "gap"], axis=1)
        shown = shown.rename(index="{:.2%}".format).rename_axis("floor")
        return self._summary("The price of equity", finding, shown)


def value_curve_of(allocations: Sequence[Allocation], inputs: dict[str, Any]) -> ValueCurve:
    return ValueCurve(points=_points(allocations, "doses"), inputs=inputs, **_evidence(allocations))


def price_of_equity_of(allocations: Sequence[Allocation], inputs: dict[str, Any]) -> PriceOfEquity:
    """The first allocation is the one with no common floor."""
    points, free = _points(allocations, "min_coverage"), allocations[0].harm_averted
    points["price"] = (free - points["harm_averted"]).clip(lower=0)
    points["share_lost"] = points["price"] / (free or 1)
    return PriceOfEquity(points=points, inputs=inputs, **_evidence(allocations))


def _points(allocations: Sequence[Allocation], varied: str) -> pd.DataFrame:
    fields = ("harm_averted", "infections_averted", "upper_bound", "gap", "dose_value")
    rows = [
        {varied: each.inputs[varied], **{f: getattr(each, f) for f in fields}, **each.baselines}
        for each in allocations
    ]
    return pd.DataFrame(rows, dtype=float).set_index(varied)


def _evidence(allocations: Sequence[Allocation]) -> dict[str, Any]:
    """The weakest of the points' claims."""
    first, *others = allocations
    return {
        "optimality": weakest(each.optimality for each in allocations),
        "solver": first.solver.including(each.solver for each in others),
        "benchmark": worst(each.benchmark for each in allocations),
    }

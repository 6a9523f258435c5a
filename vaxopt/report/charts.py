"""Which charts each result has."""

from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes

from vaxopt.allocation.over_time.result import Rollout
from vaxopt.allocation.result import Allocation
from vaxopt.allocation.tradeoffs import PriceOfEquity, ValueCurve
from vaxopt.capacity.comparison import InvestorComparison
from vaxopt.capacity.results import Campaign, OptimalCapacity
from vaxopt.capacity.subsidy import CapacitySubsidy
from vaxopt.errors import InputError, check_choice
from vaxopt.markets.comparison import MarketComparison
from vaxopt.markets.outcomes import Outcome
from vaxopt.markets.subsidy import OptimalSubsidy
from vaxopt.report import allocation, capacity, markets, rollout
from vaxopt.report.style import FIGURE_SIZE, chart_style
from vaxopt.report.sweeps.charts import draw_sweep
from vaxopt.report.sweeps.result import Sweep
from vaxopt.results.result import Result

Chart = Callable[[Any, Axes], None]

# Result type → kind → the function that draws it. The first kind is the result's main chart.
_CHARTS: dict[type, dict[str, Chart]] = {
    Allocation: {"doses": allocation.draw_doses, "baselines": allocation.draw_baselines},
    ValueCurve: {"curve": allocation.draw_value_curve},
    PriceOfEquity: {"curve": allocation.draw_price_of_equity},
    Rollout: {"schedule": rollout.draw_schedule, "infections": rollout.draw_infections},
    Campaign: capacity.CAMPAIGN_CHARTS,
    OptimalCapacity: capacity.CHOICE_CHARTS,
    InvestorComparison: capacity.CHOICE_CHARTS,
    CapacitySubsidy: capacity.CHOICE_CHARTS,
    Sweep: {"points": draw_sweep},
    Outcome: {"benefits": markets.draw_outcome},
    MarketComparison: {"benefits": markets.draw_comparison},
    OptimalSubsidy: {
        "coverage": markets.draw_subsidised_coverage,
        "welfare": markets.draw_subsidised_welfare,
    },
}


def charts_of(result: Result) -> dict[str, Chart]:
    return next((_CHARTS[kind] for kind in type(result).__mro__ if kind in _CHARTS), {})


def plot(result: Result, ax: Axes | None, kind: str | None) -> Axes:
    if not (charts := charts_of(result)):
        raise InputError(f"The result of {result.question} has no chart.")
    kind = kind or next(iter(charts))
    check_choice("kind", kind, charts)
    with chart_style():
        if ax is None:
            from matplotlib import pyplot  # picks a GUI back end, which reports do not need

            _, ax = pyplot.subplots(figsize=FIGURE_SIZE, layout="constrained")
        charts[kind](result, ax)
    return ax

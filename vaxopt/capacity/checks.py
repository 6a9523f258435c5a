"""How far IPOPT's figures lie from the benchmarks."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from vaxopt.analytic.campaign import Outcome, fixed_rate
from vaxopt.analytic.capacity import Accounts
from vaxopt.capacity.plans import Plan
from vaxopt.capacity.search import LARGEST, SMALLEST, most_gain
from vaxopt.models.investment import Investment
from vaxopt.results.evidence import Benchmark, deviation

ERROR_FUNCTION = "error-function solution"
REPLAY = "replay by an adaptive integrator"

_OBJECTIVES = {"planner": "expected_welfare_gain", "monopolist": "expected_profit"}
# A net figure near zero is the difference of large ones, and is measured against this much of them.
_SHARE_OF_GROSS = 0.01


def against_error_function(investment: Investment, plan: Plan, found: dict[str, Any]) -> Benchmark:
    """Every figure of a fixed-rate campaign, at its own capacity."""
    if not plan.capacity:
        return Benchmark(ERROR_FUNCTION, 0.0)
    outcome = fixed_rate(investment.pandemic, found["capacity"])
    return Benchmark(ERROR_FUNCTION, _largest_deviation(investment, plan, found, outcome))


def against_analytic_optimum(
    investment: Investment, plan: Plan, found: dict[str, Any]
) -> Benchmark:
    """The same, and the investor's objective against the benchmark's own search."""
    name, payoff = _OBJECTIVES[investment.investor], investment.objective
    best = _accounts(investment).best(name, SMALLEST, LARGEST)
    # Plants near the smallest gain so little that building one or none is all the same.
    scale = max(_SHARE_OF_GROSS * payoff.turnover(plan.flows), 1e-4 * most_gain(investment))
    errors = [against_error_function(investment, plan, found).error]
    return Benchmark(ERROR_FUNCTION, _worst([*errors, deviation(found[name], best, scale)]))


def against_replay(investment: Investment, plan: Plan, found: dict[str, Any]) -> Benchmark | None:
    """Every figure of a flexible campaign, against its path of production integrated afresh."""
    from vaxopt.analytic.production_replay import replay  # scipy.integrate is slow to import

    if not plan.capacity:
        return None
    rate, stride = investment.pandemic.transmission_rate, plan.stride
    edges, production = plan.time[::stride] / rate, plan.production[stride::stride] * rate
    outcome = replay(investment.pandemic, edges, production)
    return Benchmark(REPLAY, _largest_deviation(investment, plan, found, outcome))


def _largest_deviation(
    investment: Investment, plan: Plan, found: dict[str, Any], outcome: Outcome
) -> float:
    expected = outcome._asdict() | _accounts(investment).figures(found["capacity"], outcome)
    profit, welfare = investment.profit, investment.welfare
    gross = {
        "producer_surplus": profit.turnover(plan.flows) / profit.chance,
        "social_gain": welfare.turnover(plan.flows) / welfare.chance,
        "expected_profit": profit.turnover(plan.flows),
        "expected_welfare_gain": welfare.turnover(plan.flows),
    }
    return _worst(
        deviation(found[name], value.item(), _SHARE_OF_GROSS * gross.get(name, 0))
        for name, value in expected.items()
        if name in found
    )


def _worst(errors: Iterable[float]) -> float:
    """The largest error. A benchmark that failed must not pass for one that agrees."""
    return float(np.nan_to_num(np.max(list(errors)), nan=math.inf, posinf=math.inf))


def _accounts(investment: Investment) -> Accounts:
    return Accounts(investment.pandemic, investment.capital_subsidy, investment.dose_subsidy)

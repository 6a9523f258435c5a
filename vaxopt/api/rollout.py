"""Planning a roll-out over time."""

from collections.abc import Sequence
from typing import Any, Unpack

import pandas as pd

from vaxopt.allocation.over_time.deliveries import Deliveries
from vaxopt.allocation.over_time.own_schedule import labelled
from vaxopt.allocation.over_time.planning import plan_rollout
from vaxopt.allocation.over_time.problem import RolloutProblem
from vaxopt.allocation.over_time.result import Rollout
from vaxopt.api.tables import FilePath, is_path, regions_table
from vaxopt.files.deliveries import read_deliveries
from vaxopt.files.schedules import read_schedule
from vaxopt.models.columns import ForAllRegions
from vaxopt.models.mixing import Mixing
from vaxopt.solvers.backend import BackendName


def rollout(
    regions: pd.DataFrame | FilePath,
    *,
    deliveries: Sequence[float] | pd.Series | FilePath | float,
    efficacy: float | None = None,
    infectious_days: float,
    screening: bool = True,
    mixing: Mixing | None = None,
    max_daily_share: float | None = None,
    max_coverage: float = 1,
    period_days: float = 7,
    periods: int | None = None,
    schedule: pd.DataFrame | FilePath | None = None,
    time_limit: float = 300,
    backend: BackendName = "auto",
    **for_all: Unpack[ForAllRegions],
) -> Rollout:
    """Schedule doses over regions and periods so as to avert the most harm: a local optimum.

    `deliveries` arrive at the start of each period, and unused stock carries over. They are doses
    for each period of `period_days`, a Series indexed by date, a path, or one number for a
    constant supply. `periods` is how many to plan; a constant supply needs it. After the last
    one the epidemic runs out, so the horizon does not bias the plan.

    `infectious_days` is the mean infectious period D. A region gives at most `max_daily_share`
    doses a head each day; the table's column of that name sets a limit for each region.
    A `schedule` of your own (periods × regions) is scored as the baseline "your_schedule".
    After `time_limit` seconds the best feasible schedule so far is returned, marked as such.
    The other arguments are those of `allocate`.
    """
    table = regions_table(regions, for_all)
    supply = Deliveries.checked(
        read_deliveries(deliveries) if is_path(deliveries) else deliveries,
        period_days=period_days,
        periods=periods,
    )
    plan = read_schedule(schedule) if is_path(schedule) else schedule
    plan = None if plan is None else labelled(plan)
    question: dict[str, Any] = {
        "efficacy": efficacy,
        "infectious_days": infectious_days,
        "screening": screening,
        "mixing": mixing,
        "max_daily_share": max_daily_share,
        "max_coverage": max_coverage,
    }
    problem = RolloutProblem.checked(table, supply, **question)
    inputs = {
        "regions": table,
        "deliveries": supply.series,
        **question,
        "period_days": period_days,
        "schedule": plan,
        "time_limit": time_limit,
    }
    return plan_rollout(problem, inputs, schedule=plan, time_limit=time_limit, backend=backend)

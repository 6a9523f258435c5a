"""Allocate a supply all at once: search, solve, check."""

import time
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vaxopt.allocation.baselines import baseline_rules
from vaxopt.allocation.independent import relative_gap, search_independent
from vaxopt.allocation.mixed import solve_mixed
from vaxopt.allocation.polish import Solved, polish
from vaxopt.allocation.problem import Problem, whole_packs
from vaxopt.allocation.result import Allocation
from vaxopt.numerics.arrays import Floats
from vaxopt.results.evidence import Optimality
from vaxopt.solvers.backend import BackendName, choose_backend


@dataclass(frozen=True)
class _Plan:
    """`effort` counts the search's nodes or, without a bound, the starts."""

    solved: Solved
    bound: float | None
    effort: int
    rounding_loss: float | None = None


def allocate_at_once(
    problem: Problem, *, gap: float, time_limit: float, backend: BackendName
) -> Allocation:
    backend = choose_backend(backend, preferred="cyipopt")
    deadline = time.monotonic() + time_limit
    regions, impact = problem.regions, problem.impact

    rivals = {
        name: _in_packs(problem, rule(*problem.limits, problem.usable_supply))
        for name, rule in baseline_rules(regions).items()
    }
    if regions.uncertain:
        median = replace(problem, regions=replace(regions, r0_spread=0 * regions.r0_spread))
        rivals["median_r0"] = search_independent(median, gap, _part_way(deadline, 0.25)).doses
    baselines = {name: impact.harm_averted(doses) for name, doses in rivals.items()}

    plan = _best_plan(problem, gap, deadline, backend)
    doses, dose_value = plan.solved.doses, plan.solved.dose_value
    leader = max(baselines, key=baselines.__getitem__)
    if baselines[leader] > impact.harm_averted(doses) * (1 + 1e-12):  # cut short, or a near tie
        doses, dose_value = rivals[leader], dose_value if problem.pack_size else None

    infections, marginal = impact.outcome(doses)
    averted = impact.infections_without_doses - infections
    value = float(regions.harm @ averted)
    if not problem.pack_size:
        dose_value = _dose_value(problem, doses, dose_value)
    bound = None if plan.bound is None else max(plan.bound, value)
    reached = None if bound is None else relative_gap(problem, value, bound)
    optimality: Optimality = (
        "local" if reached is None else "global" if reached <= gap else "bounded"
    )
    columns = {
        "doses": doses,
        "coverage": np.minimum(regions.coverage(doses), 1),
        "infections": infections,
        "infections_averted": averted,
        "marginal_value": marginal,
        "pro_rata_doses": rivals["pro_rata"],
    }
    return Allocation(
        optimality=optimality,
        solver=plan.solved.solver,
        benchmark=impact.benchmark(doses, value),
        harm_averted=value,
        infections_averted=float(averted.sum()),
        upper_bound=bound,
        gap=reached,
        dose_value=dose_value or 0.0,
        unused_doses=_unused(problem.supply, doses),
        rounding_loss=plan.rounding_loss,
        median_plan_loss=max(value - baselines["median_r0"], 0) if regions.uncertain else None,
        baselines=baselines,
        regions=pd.DataFrame(columns, index=pd.Index(regions.names, name="region")),
        _effort=plan.effort,
    )


def _best_plan(problem: Problem, gap: float, deadline: float, backend: BackendName) -> _Plan:
    if problem.pack_size:
        return _best_in_packs(problem, gap, deadline, backend)
    if problem.mixing is not None:
        solved, starts = solve_mixed(problem, backend, deadline)
        return _Plan(solved, None, starts)
    found = search_independent(problem, gap, deadline)
    return _Plan(polish(problem, found.doses, backend), found.bound, found.nodes)


def _best_in_packs(problem: Problem, gap: float, deadline: float, backend: BackendName) -> _Plan:
    """Solve for loose doses, which price a dose and show what the packs lose, then for packs."""
    impact = problem.impact
    unpacked = replace(problem, pack_size=None)
    loose = _best_plan(unpacked, gap, _part_way(deadline, 0.5), backend)
    dose_value = _dose_value(unpacked, loose.solved.doses, loose.solved.dose_value)
    doses, bound, effort = _in_packs(problem, loose.solved.doses), loose.bound, loose.effort
    if bound is not None and not problem.regions.uncertain:
        found = search_independent(problem, gap, deadline)
        doses = max(found.doses, doses, key=impact.harm_averted)
        bound, effort = min(bound, found.bound), effort + found.nodes
    loss = max(impact.harm_averted(loose.solved.doses) - impact.harm_averted(doses), 0.0)
    return _Plan(Solved(doses, dose_value, loose.solved.solver), bound, effort, loss)


def _dose_value(problem: Problem, doses: Floats, shadow_price: float | None) -> float:
    """At a corner, the best marginal value among the regions that can take more."""
    has_room = doses < problem.limits[1] * (1 - 1e-9)
    if _unused(problem.supply, doses) > 1e-6 * problem.supply or not has_room.any():
        return 0.0
    if shadow_price is not None:
        return max(shadow_price, 0.0)
    return float(problem.impact.outcome(doses)[1][has_room].max())


def _in_packs(problem: Problem, doses: Floats) -> Floats:
    """Round to whole packs within the limits and the supply, by the largest remainders."""
    if not (pack := problem.pack_size):
        return doses
    lower, upper = problem.limits
    rounded = np.clip(whole_packs(doses, pack), lower, upper)
    spare = round((problem.usable_supply - rounded.sum()) / pack)
    while spare < 0:  # floors that were rounded up
        givers = np.flatnonzero(rounded > lower + pack / 2)
        givers = givers[np.argsort((doses - rounded)[givers], kind="stable")][:-spare]
        rounded[givers] -= pack
        spare += len(givers)
    takers = np.flatnonzero((rounded < upper - pack / 2) & (rounded < doses))
    rounded[takers[np.argsort((rounded - doses)[takers], kind="stable")][:spare]] += pack
    return rounded


def _unused(supply: float, doses: Floats) -> float:
    unused = supply - float(doses.sum())
    return unused if unused > 1e-12 * supply else 0.0


def _part_way(deadline: float, share: float) -> float:
    now = time.monotonic()
    return now + share * (deadline - now)

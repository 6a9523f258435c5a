"""Regions that mix: IPOPT from several starts. No bound is known, so the answer is local."""

import time
from collections.abc import Iterator
from dataclasses import replace

from vaxopt.allocation.baselines import baseline_rules, in_turn, shuffled_priorities
from vaxopt.allocation.independent import search_independent
from vaxopt.allocation.polish import Solved, leave_room, onto_limits, sets_a_price
from vaxopt.allocation.problem import Problem
from vaxopt.errors import SolveError
from vaxopt.models.allocation import AllocationModel
from vaxopt.numerics.arrays import Floats
from vaxopt.progress import report_progress
from vaxopt.solvers.backend import BackendName, Options
from vaxopt.solvers.ipopt import STAY_NEAR_START
from vaxopt.solvers.pyomo_model import CompiledModel

_SHUFFLED_STARTS = 12
# A barrier wide enough to leave a corner briskly, and too narrow to leave its basin.
_OPTIONS = STAY_NEAR_START | {"mu_init": 1e-5, "bound_push": 1e-5, "bound_frac": 1e-5}


def solve_mixed(problem: Problem, backend: BackendName, deadline: float) -> tuple[Solved, int]:
    """The best allocation found, and the number of starts from which IPOPT converged."""
    impact, starts = problem.impact, list(_starts(problem))
    try:
        solved = _from_each(problem, starts, backend, deadline, _OPTIONS)
    except SolveError:  # on a herd threshold the last digits can be out of reach
        solved = _from_each(problem, starts, backend, deadline, _OPTIONS | {"tol": 1e-7})
    best = max(solved, key=lambda each: impact.harm_averted(each.doses))
    solver = best.solver.including(each.solver for each in solved if each is not best)
    # A start that was optimal already can lead IPOPT's answer by the solver's tolerance.
    doses = max([best.doses, *starts], key=impact.harm_averted)
    return Solved(doses, best.dose_value if doses is best.doses else None, solver), len(solved)


def _from_each(
    problem: Problem, starts: list[Floats], backend: BackendName, deadline: float, options: Options
) -> list[Solved]:
    """One start may fail while others succeed. If all fail, the last failure is raised."""
    lower, upper = problem.limits
    model = declared_model(problem, starts[0])
    leave_room(model, float(lower.sum()))
    compiled = CompiledModel(model.pyomo, backend=backend, options=options)
    solved: list[Solved] = []
    for done, start in enumerate(starts):
        if solved and time.monotonic() > deadline:
            break
        report_progress(f"Solving from start {done + 1} of {len(starts)}", done, len(starts))
        model.start_from(start)
        try:
            solver = compiled.solve().solver
        except SolveError:
            if not solved and done == len(starts) - 1:
                raise
            continue
        doses = onto_limits(problem, model.doses(), lower, upper)
        unique = sets_a_price(problem.regions, doses, lower, upper)
        solved.append(Solved(doses, model.dose_value() if unique else None, solver))
    return solved


def declared_model(problem: Problem, start: Floats) -> AllocationModel:
    """The whole problem, with every region free."""
    regions, impact = problem.regions, problem.impact
    average_dose = impact.harm_averted(regions.pool) / max(regions.pool.sum(), 1e-300)
    return AllocationModel(
        regions,
        problem.supply,
        mixing=problem.mixing,
        infections_without_doses=impact.infections_without_doses,
        start=start,
        dose_worth=average_dose,
    )


def _starts(problem: Problem) -> Iterator[Floats]:
    regions, limits = problem.regions, (*problem.limits, problem.supply)
    yield search_independent(replace(problem, mixing=None), 1e-3, time.monotonic() + 2).doses
    for rule in baseline_rules(regions).values():
        yield rule(*limits)
    yield in_turn(problem.impact.outcome(limits[0])[1], *limits)
    yield in_turn(regions.harm, *limits)
    for priority in shuffled_priorities(regions, _SHUFFLED_STARTS):
        yield in_turn(priority, *limits)

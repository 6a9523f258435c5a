"""Plan a roll-out: optimise, replay, compare."""

import time

import numpy as np
import pandas as pd

from vaxopt.allocation.impact import impact_of
from vaxopt.allocation.over_time.optimiser import Optimiser, Optimum
from vaxopt.allocation.over_time.own_schedule import score
from vaxopt.allocation.over_time.problem import RolloutProblem
from vaxopt.allocation.over_time.replay import Replay, replay
from vaxopt.allocation.over_time.result import Rollout
from vaxopt.allocation.over_time.starts import baseline_schedules, further_starts
from vaxopt.allocation.over_time.transcription import check_size
from vaxopt.numerics.arrays import Floats
from vaxopt.progress import report_progress
from vaxopt.results.evidence import Benchmark, SolverReport, deviation
from vaxopt.solvers.backend import BackendName, choose_backend

# The replay gives the reported value, so the mesh only has to steer: its error costs its square.
_REFINE_ABOVE, _MESH_TOLERANCE = 1e-4, 1e-3
_MOST_DAYS_SHOWN = 1000


def plan_rollout(
    problem: RolloutProblem,
    *,
    schedule: pd.DataFrame | None,
    time_limit: float,
    backend: BackendName,
) -> Rollout:
    deadline = time.monotonic() + time_limit
    backend = choose_backend(backend, preferred="casadi")
    check_size(problem)
    report_progress("Replaying the rules of thumb")
    own = {} if schedule is None else {"your_schedule": score(problem, schedule)}
    rivals = baseline_schedules(problem) | own
    unaided = replay(problem, lambda _period, most, _stock: np.zeros_like(most))
    starts = [*rivals.values(), *further_starts(problem, backend, deadline)]

    optimiser = Optimiser(problem, backend, deadline)
    optimiser.run(starts)
    best, optimum, reports = optimiser.best, optimiser.optimum, optimiser.reports
    if optimum and _benchmark(optimum, unaided).error > _REFINE_ABOVE:
        finer = Optimiser(problem, backend, deadline, refinement=3)
        finer.run([best])
        best, optimum, reports = finer.best, finer.optimum or optimum, reports + finer.reports

    reports = reports or [SolverReport(backend, "Not_Started", 0, 0.0)]
    last = optimum.solution.solver if optimum else reports[-1]
    regions, labels = problem.regions, problem.deliveries.labels
    days = _days_shown(problem)
    plans = {"plan": best, **rivals, "no_doses": unaided}
    ceiling = impact_of(regions, problem.mixing).harm_averted(regions.max_doses)
    averted = unaided.harm - best.harm
    return Rollout(
        optimality="local" if optimum else "bounded",
        solver=last.including(report for report in reports if report is not last),
        benchmark=_benchmark(optimum, unaided) if optimum else None,
        inputs={"deliveries": problem.deliveries.series},
        infections=float(best.infections.sum()),
        infections_averted=float((unaided.infections - best.infections).sum()),
        harm_averted=averted,
        gap=None if optimum or averted <= 0 else max(ceiling / averted - 1, 0.0),
        stopped_early=optimum is None,
        unused_doses=max(float(problem.deliveries.doses.sum() - best.doses.sum()), 0.0),
        baselines={name: unaided.harm - played.harm for name, played in rivals.items()},
        schedule=pd.DataFrame(best.doses, index=labels, columns=list(regions.names)),
        dose_value=pd.Series(
            np.maximum(optimum.dose_value, 0) if optimum else np.nan, labels, name="dose_value"
        ),
        paths=_paths(best, days),
        _infections_so_far=pd.DataFrame(
            {
                name: regions.population @ played.states(days)["infections"]
                for name, played in plans.items()
            },
            index=days,
        ),
        _starts=len(starts),
    )


def _benchmark(optimum: Optimum, unaided: Replay) -> Benchmark:
    regions = unaided.problem.regions
    scale = max(unaided.harm, 0.1 * float(regions.harm @ regions.population))
    error = deviation(optimum.model_harm, optimum.played.harm, scale)
    return Benchmark(
        "the model's harm, by an accurate replay", error, _MESH_TOLERANCE, "discretisation"
    )


def _days_shown(problem: RolloutProblem) -> Floats:
    end = problem.deliveries.edges[-1]
    return np.append(np.arange(0, end, np.ceil(end / _MOST_DAYS_SHOWN)), end)


def _paths(played: Replay, days: Floats) -> pd.DataFrame:
    regions, states = played.problem.regions, played.states(days)
    columns = {
        "susceptible": states["susceptible"],
        "infected": np.maximum(states["infectious"], 0),
        "coverage": states["coverage"],
        "infections": states["infections"] * regions.population[:, None],
    }
    index = pd.MultiIndex.from_product([days, regions.names], names=["day", "region"])
    return pd.DataFrame({name: values.T.ravel() for name, values in columns.items()}, index=index)

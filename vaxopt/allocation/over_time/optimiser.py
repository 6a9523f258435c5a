"""IPOPT from several schedules, keeping the best that the replay confirms."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from vaxopt.allocation.over_time.problem import RolloutProblem
from vaxopt.allocation.over_time.replay import Replay, following, replay
from vaxopt.allocation.over_time.transcription import Transcription, Values
from vaxopt.errors import SolveError
from vaxopt.numerics.arrays import Floats
from vaxopt.results.evidence import SolverReport
from vaxopt.solvers.backend import BackendName, Options
from vaxopt.solvers.ipopt import STAY_NEAR_START, Ipopt, OutOfTime, Solution

# How much the spillovers may still change, relative to their size: when the starts are compared,
# and when the coupled model takes over.
_ROUGHLY_SETTLED, _SETTLED = 0.1, 1e-6
_MOST_ROUNDS = 30


@dataclass(frozen=True)
class Optimum:
    """A converged solve of the declared model, with its schedule replayed."""

    played: Replay
    model_harm: float
    dose_value: Floats
    solution: Solution


class Optimiser:
    """After `run`, `best` is the best schedule seen. `optimum` is None if time ran out first."""

    def __init__(
        self, problem: RolloutProblem, backend: BackendName, deadline: float, refinement: int = 1
    ) -> None:
        self._problem, self._deadline = problem, deadline
        self._model = Transcription(problem, backend, refinement=refinement)
        self._label = ""
        self.optimum: Optimum | None = None
        self.reports: list[SolverReport] = []

    def run(self, starts: Sequence[Replay]) -> None:
        self.best = min(starts, key=lambda start: start.harm)
        if time.monotonic() > self._deadline:
            return  # compiling the model takes seconds, and cannot be interrupted
        with suppress(OutOfTime):
            if self._problem.mixing is not None and not self._problem.is_small:
                with _may_fail():
                    self._guided_by_decoupling(starts)
            if self.optimum is None:
                self._directly(starts)
            if self.optimum and self.best.harm < self.optimum.played.harm * (1 - 1e-7):
                # The barrier pushed that start out of its basin.
                with _may_fail():
                    self._finish(self._model.start_from(self.best), STAY_NEAR_START)

    def _directly(self, starts: Sequence[Replay]) -> None:
        for number, start in enumerate(starts, 1):
            self._label = f"Start {number} of {len(starts)}"
            with _may_fail(unless=number == len(starts) and self.optimum is None):
                self._finish(self._model.start_from(start))

    def _guided_by_decoupling(self, starts: Sequence[Replay]) -> None:
        """Dense mixing makes a coupled iteration dear, so get close with cheap decoupled ones."""
        entrants = []
        for number, start in enumerate(starts, 1):
            self._label = f"Start {number} of {len(starts)}"
            with _may_fail():
                solution = self._settle(self._model.start_from(start), _ROUGHLY_SETTLED)
                entrants.append((self._played(solution.values).harm, number, solution))
        if entrants:
            self._label = "Refining the best start"
            self._finish(self._settle(min(entrants)[2], _SETTLED))

    def _settle(self, start: Values | Solution, tolerance: float) -> Solution:
        """Solve the decoupled model again and again, with the spillovers that it last gave."""
        model, warm = self._model, isinstance(start, Solution)
        spillovers = model.spillovers(start)
        for _ in range(_MOST_ROUNDS if warm else _MOST_ROUNDS // 5):
            solution = self._solve(model.decoupled, start, parameters=spillovers)
            before, spillovers = spillovers, model.spillovers(solution)
            if all(
                np.abs(now - before[name]).max() <= tolerance * np.abs(now).max()
                for name, now in spillovers.items()
            ):
                break
            # While the spillovers still swing, a warm start is slower than a cold one.
            start = solution if warm else solution.values
        return solution

    def _finish(self, start: Values | Solution, options: Options | None = None) -> None:
        solution = self._solve(self._model.coupled, start, options=options)
        played, model = self._played(solution.values), self._model
        if self.optimum is None or played.harm < self.optimum.played.harm:
            self.optimum = Optimum(
                played, model.harm(solution), model.dose_value(solution), solution
            )

    def _solve(self, ipopt: Ipopt, start: Values | Solution, **settings: Any) -> Solution:
        try:
            solution = ipopt.solve(start, deadline=self._deadline, label=self._label, **settings)
        except OutOfTime as late:
            self.reports.append(late.solver)
            self._played(late.values)
            raise
        self.reports.append(solution.solver)
        return solution

    def _played(self, values: Values) -> Replay:
        played = replay(self._problem, following(self._model.doses(values)))
        self.best = min(self.best, played, key=lambda each: each.harm)
        return played


@contextmanager
def _may_fail(unless: bool = False) -> Iterator[None]:
    """One start may fail while others succeed. Running out of time ends them all."""
    try:
        yield
    except SolveError as error:
        if unless or isinstance(error, OutOfTime):
            raise

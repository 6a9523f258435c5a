"""Solve a declared NLP with IPOPT, and check what comes back."""

import math
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vaxopt.errors import SolveError
from vaxopt.numerics.arrays import Floats
from vaxopt.results.evidence import SolverReport
from vaxopt.solvers.backend import Backend, BackendName, Instance, Options, Outcome, choose_backend
from vaxopt.solvers.casadi_backend import CasadiBackend
from vaxopt.solvers.derivatives import Derivatives, Evaluator
from vaxopt.solvers.nlp import Nlp
from vaxopt.solvers.watchdog import Watchdog

RESIDUAL_TOLERANCE = 1e-6

# Only options that IPOPT 3.11 knows: Debian's cyipopt builds against it.
DEFAULT_OPTIONS: Options = {
    "sb": "yes",  # no banner on stdout
    "print_level": 0,
    "option_file_name": "",  # a stray ipopt.opt must not change an answer
    "tol": 1e-10,
    "constr_viol_tol": RESIDUAL_TOLERANCE,
    "acceptable_iter": 0,  # "acceptable" is not solved, so do not stop there
    "bound_relax_factor": 0.0,  # keeps log and sqrt within their domains
    "max_iter": 1000,
}

# For a start that a search has put in the right basin. The default barrier would push it out.
STAY_NEAR_START: Options = {
    "mu_init": 1e-9,
    "bound_push": 1e-9,
    "bound_frac": 1e-9,
    "slack_bound_push": 1e-9,
    "slack_bound_frac": 1e-9,
    "bound_mult_init_method": "mu-based",
}

# For a model whose second derivatives cost too much: none is built, and L-BFGS stands in for them.
NO_HESSIAN: Options = {"hessian_approximation": "limited-memory"}

# For a start that is the `Solution` of nearly the same problem, shadow prices included.
_WARM_START: Options = {
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-12,
    "warm_start_bound_frac": 1e-12,
    "warm_start_slack_bound_push": 1e-12,
    "warm_start_slack_bound_frac": 1e-12,
    "warm_start_mult_bound_push": 1e-12,
}

# MUMPS is not thread-safe. Threads take turns; use processes to solve in parallel.
SOLVER_LOCK = threading.RLock()

_SOLVED = "Solve_Succeeded"
_ADVICE = {
    "Infeasible_Problem_Detected": "The constraints seem to contradict each other.",
    "Diverging_Iterates": "The objective seems to be unbounded.",
    "Invalid_Number_Detected": "An expression is undefined at the starting values.",
    "Not_Enough_Degrees_Of_Freedom": "There are more equations than free variables.",
    "Invalid_Problem_Definition": "A lower bound may lie above its upper bound.",
}


class Stopped(SolveError):
    """IPOPT did not converge. `values` is its last iterate, which may be infeasible."""

    values: dict[str, Floats]
    solver: SolverReport


class OutOfTime(Stopped):
    """The deadline passed."""


@dataclass(frozen=True)
class Solution:
    """A checked local optimum, as matrices named like the blocks of the `Nlp`.

    `duals` (constraints) and `bound_duals` (variables) are shadow prices: the change in the
    objective per unit rise of the bound that binds, whether it is minimised or maximised.
    """

    objective: float
    values: dict[str, Floats]
    duals: dict[str, Floats]
    bound_duals: dict[str, Floats]
    solver: SolverReport


class Ipopt:
    """An NLP compiled once, to be solved for any start, parameters and bounds."""

    def __init__(
        self,
        nlp: Nlp,
        *,
        backend: BackendName = "auto",
        options: Options | None = None,
        derivatives: Derivatives | None = None,
    ) -> None:
        self.backend = choose_backend(backend, preferred="casadi")
        self._nlp = nlp
        self._derivatives = derivatives or Derivatives(nlp)
        self._gradient = Evaluator(self._derivatives.gradient)
        self._jacobian = Evaluator(self._derivatives.jacobian)
        self._options = DEFAULT_OPTIONS | (options or {})
        self._engines: dict[tuple[Any, ...], Backend] = {}

    def solve(
        self,
        start: Mapping[str, ArrayLike] | Solution,
        *,
        parameters: Mapping[str, ArrayLike] | None = None,
        bounds: Mapping[str, tuple[ArrayLike, ArrayLike]] | None = None,
        options: Options | None = None,
        deadline: float = math.inf,
        label: str = "Solving",
    ) -> Solution:
        """Solve from `start`, or raise `SolveError`.

        A `Solution` as the start is a warm start, which takes its shadow prices too.
        `bounds` replaces the declared bounds of the variables and constraints that it names.
        `options` add to the solver's own, for this solve.
        `deadline` is a reading of `time.monotonic()`. `label` heads the progress messages.
        """
        nlp, began = self._nlp, time.perf_counter()
        warm = start if isinstance(start, Solution) else None
        point = nlp.variables.pack(start.values if isinstance(start, Solution) else start)
        row_bounds = nlp.constraints.bounds(bounds or {})
        with SOLVER_LOCK, Watchdog(deadline, label) as watchdog:
            instance = Instance(
                start=point,
                parameters=nlp.parameters.pack(parameters or {}),
                variable_bounds=nlp.variables.bounds(bounds or {}),
                constraint_bounds=row_bounds,
                keep_going=watchdog.keep_going,
                multipliers=-nlp.sense * nlp.constraints.pack(warm.duals)
                if warm
                else np.zeros_like(row_bounds[0]),
                bound_multipliers=-nlp.sense * nlp.variables.pack(warm.bound_duals)
                if warm
                else np.zeros_like(point),
            )
            outcome = self._run(self._engine(options or {}, warm is not None), instance)
            objective = self._gradient(outcome.point, instance.parameters)[0][0]
            rows = self._jacobian(outcome.point, instance.parameters)[0]
        seconds = time.perf_counter() - began
        report = SolverReport(self.backend, outcome.status, outcome.iterations, seconds)
        values = nlp.variables.unpack(outcome.point)

        if outcome.status == "User_Requested_Stop":
            late = OutOfTime("IPOPT reached the time limit before it converged.")
            late.values, late.solver = values, report
            raise late
        if outcome.status != _SOLVED:
            advice = _ADVICE.get(outcome.status, "Try another start, or rescale the model.")
            stopped = Stopped(f"IPOPT ({self.backend}) stopped with {outcome.status}. {advice}")
            stopped.values, stopped.solver = values, report
            raise stopped
        if not (worst := violation(rows, *instance.constraint_bounds)) <= RESIDUAL_TOLERANCE:
            raise SolveError(
                f"IPOPT reported success, but a constraint is off by {worst:.1e} in the model's "
                "own units. Rescale the model."
            )
        return Solution(
            objective=float(nlp.sense * objective),
            values=values,
            duals=nlp.constraints.unpack(-nlp.sense * outcome.multipliers),
            bound_duals=nlp.variables.unpack(-nlp.sense * outcome.bound_multipliers),
            solver=report,
        )

    def _engine(self, changes: Options, warm: bool) -> Backend:
        options = self._options | changes
        if warm:  # with the barrier where IPOPT left off
            options |= _WARM_START | {"mu_init": float(options["tol"]) / 11}
        if (key := tuple(options.items())) not in self._engines:
            self._engines[key] = _new_engine(self.backend, self._derivatives, options)
        return self._engines[key]

    def _run(self, engine: Backend, instance: Instance) -> Outcome:
        first = engine.run(instance)
        if first.status != _SOLVED or self._is_stationary(first, instance):
            return first
        # IPOPT scales by the gradients at the start, and a steep start makes it stop early.
        # From the point it reached, it scales afresh.
        second = engine.run(replace(instance, start=first.point))
        return replace(second, iterations=first.iterations + second.iterations)

    def _is_stationary(self, outcome: Outcome, instance: Instance) -> bool:
        """Whether the Lagrangian's unscaled gradient is small beside its terms."""
        shape, count = self._derivatives, len(outcome.point)
        gradient = self._gradient(outcome.point, instance.parameters)[1]
        pulls = self._jacobian(outcome.point, instance.parameters)[1]
        pulls *= outcome.multipliers[shape.jacobian_rows]
        residual = gradient + np.bincount(shape.jacobian_columns, pulls, count)
        size = 1 + np.abs(gradient) + np.bincount(shape.jacobian_columns, np.abs(pulls), count)
        lower, upper = instance.variable_bounds
        small = np.abs(residual + outcome.bound_multipliers) <= RESIDUAL_TOLERANCE * size
        return bool(np.all(small | (lower == upper)))


def violation(rows: Floats, lower: Floats, upper: Floats) -> float:
    """How far the worst row lies outside its bounds; relative, where the bound exceeds 1."""
    nearest = np.clip(rows, lower, upper)
    return float(np.max(np.abs(rows - nearest) / np.maximum(1, np.abs(nearest)), initial=0))


def _new_engine(backend: BackendName, derivatives: Derivatives, options: Options) -> Backend:
    if backend == "casadi":
        return CasadiBackend(derivatives, options)
    from vaxopt.solvers.cyipopt_backend import CyipoptBackend

    return CyipoptBackend(derivatives, options)

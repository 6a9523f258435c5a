"""The roll-out as an NLP, by collocation.

Mixing is dense, but it enters only the equation for ż, and linearly. The other equations take the
hazard from the slope of z, so the Hessian stays block-diagonal by region.
"""

from functools import cached_property

import casadi as ca
import numpy as np

from vaxopt.allocation.over_time.problem import RolloutProblem
from vaxopt.allocation.over_time.replay import Replay
from vaxopt.errors import InputError
from vaxopt.models.rollout import RolloutEquations
from vaxopt.numerics.arrays import Floats
from vaxopt.solvers.backend import BackendName, Options
from vaxopt.solvers.collocation import Mesh
from vaxopt.solvers.ipopt import Ipopt, Solution
from vaxopt.solvers.nlp import Nlp

Values = dict[str, Floats]

_STATES = ("exposure", "infectious", "coverage")
# The most e-folds of growth or decay within one interval.
_LONGEST_STEP = 1.5
_MOST_REGION_INTERVALS = 30_000
# Per mean population. With no stock at all, IPOPT would have no interior and a dose no price.
_LEAST_STOCK = 1e-6
_OPTIONS: Options = {
    "tol": 1e-9,
    "mu_init": 1e-4,
    "bound_push": 1e-4,
    "max_iter": 500,
    # With dense mixing, MUMPS is far slower under its own scaling and default ordering.
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 5,  # METIS, where the build has it
}


def check_size(problem: RolloutProblem) -> None:
    steps, count = _intervals_per_period(problem).sum(), len(problem.regions)
    if steps > (limit := _MOST_REGION_INTERVALS // max(count, 15)):
        raise InputError(
            f"This roll-out needs {steps:,} time steps for each of {count:,} regions, and the "
            f"limit is {limit:,}. Merge regions, plan fewer periods, or check that "
            "infectious_days is in days."
        )


def _intervals_per_period(problem: RolloutProblem) -> np.typing.NDArray[np.int64]:
    growth = float(problem.exposure_from(problem.regions.susceptible).max()) - 1
    e_folds = problem.deliveries.days * max(growth, 1) / problem.infectious_days
    return np.ceil(np.minimum(e_folds / _LONGEST_STEP, 1e12)).astype(np.int64)


class Transcription:
    """The declared model, `coupled`, and a `decoupled` one that guides the search.

    The second takes each region's imported hazard as given, and charges it a given price for the
    cases that it exports. Once both agree with its own solution, that solves the first too.
    """

    def __init__(
        self, problem: RolloutProblem, backend: BackendName, *, refinement: int = 1, degree: int = 3
    ) -> None:
        self._problem, self._backend, regions = problem, backend, problem.regions
        self._model = RolloutEquations(
            regions, problem.mixing, problem.infectious_days, problem.screening
        )
        counts, edges = refinement * _intervals_per_period(problem), problem.deliveries.edges
        ends = np.concatenate([[0], np.cumsum(counts)])
        self._mesh = mesh = Mesh(np.interp(np.arange(ends[-1] + 1), ends, edges), degree)
        self._period = np.repeat(np.arange(len(counts)), counts * degree)  # of each Radau point
        self._generations = mesh.steps[mesh.intervals] / problem.infectious_days
        self._dose_unit = float(regions.population.mean())
        self._harm_unit = float((regions.harm * regions.population).mean()) or 1.0

    @cached_property
    def coupled(self) -> Ipopt:
        between = self._model.between
        nlp = self._declare(coupled=True)
        if between.nnz():
            each_point = ca.kron(ca.diag(ca.DM(self._generations)), between)
            nlp.add_linear_term("exposure_dynamics", "infectious", -each_point)
            nlp.add_linear_term("run_out", "still_to_recover", -between)
        return Ipopt(nlp, backend=self._backend, options=_OPTIONS)

    @cached_property
    def decoupled(self) -> Ipopt:
        return Ipopt(self._declare(coupled=False), backend=self._backend, options=_OPTIONS)

    def _declare(self, *, coupled: bool) -> Nlp:
        problem, model, mesh, nlp = self._problem, self._model, self._mesh, Nlp()
        regions, deliveries = problem.regions, problem.deliveries
        count, periods, points = len(regions), len(deliveries.days), len(self._period)

        # One column for each Radau point, and a last one for the run-out.
        imported, export_price = (
            ca.SX(count, points + 1) if coupled else nlp.parameter(name, count, points + 1)
            for name in ("imported", "export_price")
        )
        exposure, infectious, coverage = (nlp.variable(name, count, points) for name in _STATES)
        further_exposure = nlp.variable("further_exposure", count, lower=0)
        still_to_recover = nlp.variable("still_to_recover", count)
        stock = nlp.variable("stock", 1, periods, lower=0)
        most = np.minimum(problem.capacity, 2 * regions.max_doses) / regions.population
        doses = nlp.variable("doses_per_head", count, periods, lower=0, upper=most.T)

        exposure_path = ca.horzcat(ca.DM(count, 1), exposure)
        infectious_path = ca.horzcat(ca.DM(regions.infected), infectious)
        coverage_path = ca.horzcat(ca.DM(count, 1), coverage)
        susceptible = model.susceptible(exposure, coverage)
        dosing = ca.mtimes(doses, ca.diag(ca.DM(1 / deliveries.days)))[:, self._period.tolist()]
        hazard = model.hazard(infectious, imported[:, :-1])
        spreading = model.infectious_rate(mesh.rates(exposure_path), susceptible, infectious)
        nlp.equation("exposure_dynamics", mesh.defects(exposure_path, hazard))
        nlp.equation("infectious_dynamics", mesh.defects(infectious_path, spreading))
        nlp.equation(
            "coverage_dynamics", mesh.defects(coverage_path, model.coverage_rate(dosing, exposure))
        )

        remaining = model.still_to_recover(further_exposure, susceptible[:, -1], infectious[:, -1])
        nlp.equation("remaining", still_to_recover - remaining)
        nlp.equation("run_out", model.run_out(further_exposure, still_to_recover, imported[:, -1]))
        nlp.constraint(
            "burnt_out", model.last_reproduction(further_exposure, susceptible[:, -1]), upper=1
        )

        # Coverage only rises, so its cap needs to hold only at the end.
        nlp.constraint(
            "cap", coverage[:, -1], upper=np.where(regions.max_doses > 0, regions.max_coverage, 1)
        )
        given = ca.mtimes(ca.DM(regions.population / self._dose_unit).T, doses)
        arriving, carried = deliveries.doses / self._dose_unit, ca.horzcat(0, stock)[:, :-1]
        arriving[0] = max(arriving[0], _LEAST_STOCK)
        nlp.constraint("supply", given + stock - carried, lower=arriving, upper=arriving)

        harm = model.harm(mesh.integral(infectious), still_to_recover) / self._harm_unit
        nlp.minimise(harm + ca.dot(export_price, ca.horzcat(infectious, still_to_recover)))
        return nlp

    def start_from(self, played: Replay) -> Values:
        population, deliveries = self._problem.regions.population, self._problem.deliveries
        states = played.states(self._mesh.times[1:])
        last = states["susceptible"][:, -1], states["infectious"][:, -1]
        return states | {
            "further_exposure": played.further_exposure,
            "still_to_recover": np.array(
                self._model.still_to_recover(played.further_exposure, *last)
            ),
            "stock": np.cumsum(deliveries.doses - played.doses.sum(axis=1)) / self._dose_unit,
            "doses_per_head": (played.doses / population).T,
        }

    def spillovers(self, point: Values | Solution) -> Values:
        """The decoupled model's parameters that agree with a point. Prices need a solution."""
        values = point.values if isinstance(point, Solution) else point
        between = self._model.between.full()
        imported = between @ np.hstack([values["infectious"], values["still_to_recover"]])
        if not isinstance(point, Solution):
            return {"imported": imported, "export_price": 0 * imported}
        duals = point.duals
        import_cost = np.hstack([duals["exposure_dynamics"] * self._generations, duals["run_out"]])
        return {"imported": imported, "export_price": between.T @ import_cost}

    def doses(self, values: Values) -> Floats:
        """The schedule, less the traces that an interior-point method leaves where it means 0."""
        per_head = np.maximum(values["doses_per_head"].T, 0)
        doses = per_head * self._problem.regions.population
        total = doses.sum(axis=1, keepdims=True)
        kept = np.where((per_head < 1e-5) & (doses < 1e-4 * total), 0, doses)
        return kept * total / np.maximum(kept.sum(axis=1, keepdims=True), 1e-300)

    def harm(self, solution: Solution) -> float:
        return solution.objective * self._harm_unit

    def dose_value(self, solution: Solution) -> Floats:
        return -solution.duals["supply"].ravel() * self._harm_unit / self._dose_unit

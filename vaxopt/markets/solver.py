"""IPOPT on one market's declared problems, each compiled once for all markets of its shape."""

import functools
from collections.abc import Mapping

import numpy as np

from vaxopt.markets.basins import Basin
from vaxopt.models.market import Market, check_market
from vaxopt.models.market_block import Shape, parameter_values, place, variables_of
from vaxopt.models.market_curve import Curve, scan_positions
from vaxopt.models.market_problems import Problem
from vaxopt.numerics.arrays import Floats
from vaxopt.results.evidence import SolverReport
from vaxopt.solvers.backend import BackendName, Options, choose_backend
from vaxopt.solvers.ipopt import SOLVER_LOCK, STAY_NEAR_START
from vaxopt.solvers.pyomo_model import CompiledModel

# The scan has settled which bounds bind, so a barrier would only blur the answer. Each solve
# chooses its own unit of money, so IPOPT need not scale.
_OPTIONS: Options = STAY_NEAR_START | {
    "tol": 1e-11,
    "constr_viol_tol": 1e-12,
    "mu_init": 1e-20,
    "nlp_scaling_method": "none",
    "max_iter": 200,
}
_LEAST_UNIT = 1e-150  # dividing by less could overflow


@functools.cache
def compiled(problem: Problem, shape: Shape, backend: BackendName) -> CompiledModel:
    return CompiledModel(problem(shape), backend=backend, options=_OPTIONS)


class MarketSolver:
    """One market, its scan, and the effort that IPOPT has spent on it."""

    def __init__(self, market: Market, backend: BackendName) -> None:
        check_market(market)
        self.market = market
        self._backend = choose_backend(backend, preferred="cyipopt")
        self._reports: list[SolverReport] = []
        self.scan = Curve(market, scan_positions(market))

    @property
    def report(self) -> SolverReport:
        return self._reports[0].including(self._reports[1:])

    def solve(
        self,
        problem: Problem,
        basin: Basin,
        *,
        unit: float = 1.0,
        other: Basin | None = None,
        money: Mapping[str, float] | None = None,
        free: Mapping[str, float] | None = None,
        **parameters: float,
    ) -> Curve:
        """The market at the problem's solution in `basin`.

        `unit` is the size of the sums of money that decide it, in units of harm. `other` is the
        basin of the problem's second block. `money` holds parameters to be put in that unit, and
        `free` the starts of those variables of money that are not held at 0.
        """
        market, unit = self.market, float(unit) if unit > _LEAST_UNIT else 1.0
        parameters |= {name: value / unit for name, value in (money or {}).items()}
        with SOLVER_LOCK:
            solver = compiled(problem, Shape.of(market), self._backend)
            model = solver.model
            for name, value in (parameter_values(market, unit) | parameters).items():
                getattr(model, name).set_value(float(value))
            for name in ("subsidy", "shortfall", "rent"):
                if (variable := model.component(name)) is not None:
                    start = (free or {}).get(name)
                    variable.bounds = (0, 0) if start is None else (None, None)
                    variable.set_value(float(start or 0) / unit)
            place(model, market, basin.low, basin.start, basin.high)
            if other:
                place(model.other, market, other.low, other.start, other.high)
            self._reports.append(solver.converge())
            position, state = (variable.value for variable in variables_of(model))
        return Curve(market, position, state)

    def resolution(self, basin: Basin) -> float:
        """A factor for the scale of a loss: about the coverage over which the risk could halve.

        At the herd threshold that is so little that the loss would look flat to IPOPT.
        """
        risk, fall = self.near(basin, self.scan.risk), self.near(basin, self.scan.externality)
        return max(risk / fall, 1e-4) if risk < fall else 1.0

    def near(self, basin: Basin, values: Floats) -> float:
        """A scanned quantity at the basin's start."""
        return float(np.interp(basin.start, self.scan.position, values))

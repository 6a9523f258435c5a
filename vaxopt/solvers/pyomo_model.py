"""Solve any smooth Pyomo NLP, and load the solution into the model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import casadi as ca
import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData

from vaxopt.display.summary import Summary, Table
from vaxopt.display.text import format_value
from vaxopt.errors import InputError, SolveError, listing
from vaxopt.numerics.arrays import Floats
from vaxopt.results.result import Result
from vaxopt.solvers.backend import BackendName, Options, choose_backend
from vaxopt.solvers.ipopt import RESIDUAL_TOLERANCE, SOLVER_LOCK, Ipopt, Solution, violation
from vaxopt.solvers.nlp import Nlp
from vaxopt.solvers.pyomo_graph import GraphBuilder

_UNDERSTOOD = {
    pyo.Block, pyo.BuildAction, pyo.BuildCheck, pyo.Constraint, pyo.Expression,
    pyo.ExternalFunction, pyo.Objective, pyo.Param, pyo.RangeSet, pyo.Set, pyo.SetOf, pyo.Suffix,
    pyo.Var,
}  # fmt: skip


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ModelSolution(Result):
    """A local optimum of a Pyomo model. `values` maps each free variable's name to its value."""

    question = "solve"

    objective: float
    values: dict[str, float]

    def to_frame(self) -> pd.DataFrame:
        return pd.Series(self.values, name="value").rename_axis("variable").to_frame()

    def summary(self) -> Summary:
        return Summary(
            title="Solution of a Pyomo model",
            finding=f"The objective is {format_value(self.objective, '.10g')}.",
            tables=[Table("Variables", self.to_frame())],
            proof="Local optimum: unless the model is convex, another start may do better.",
        )


class CompiledModel:
    """A Pyomo model compiled once, to be solved many times.

    Each solve reads the current mutable parameters, fixed values, bounds and starting values.
    A change of structure (a constraint added or deactivated, a variable fixed) compiles it again.
    """

    def __init__(
        self, model: pyo.Block, *, backend: BackendName = "auto", options: Options | None = None
    ) -> None:
        if not isinstance(model, BlockData) or not model.parent_component().is_constructed():
            raise InputError(
                f"Expected a concrete Pyomo model, not {type(model).__name__}. "
                "Use a ConcreteModel, or create_instance() on an AbstractModel."
            )
        self.model = model
        self.backend = choose_backend(backend, preferred="cyipopt")
        self._options = options
        with SOLVER_LOCK:
            self._compile()

    def solve(self) -> ModelSolution:
        """Solve from the variables' current values. A failure raises, and changes nothing."""
        with SOLVER_LOCK:
            if not _same_objects(self._structure, self._current_structure()):
                self._compile()
            solution = self._solve()
            self._load(solution)
        return ModelSolution(
            optimality="local",
            solver=solution.solver,
            benchmark=None,
            inputs={"model": self.model.name},
            objective=solution.objective,
            values={name: v.value for name, v in zip(self._names, self._variables, strict=True)},
        )

    def _compile(self) -> None:
        with PauseGC():  # it would walk the growing model again and again
            self._translate()
        self._structure = self._current_structure()

    def _translate(self) -> None:
        _refuse_unknown_components(self.model)
        self._graph = graph = GraphBuilder()
        objective = _objective(self.model)
        goal = graph.translate(0 if objective is None else objective.expr, objective)
        constraints = _active(self.model, pyo.Constraint)
        rows = [graph.translate(row.body, row) for row in constraints]
        if not graph.variables:
            raise InputError("The model's objective and constraints hold no free variable.")

        nlp = Nlp()
        x, p = nlp.variable("x", len(graph.variables)), nlp.parameter("p", len(graph.parameters))
        leaves = [leaf for _, leaf in graph.variables + graph.parameters]
        nodes = graph.tape.play(leaves, ca.vertcat(x, p))
        declare = nlp.minimise if objective is None or objective.is_minimizing() else nlp.maximise
        declare(nodes[goal])
        bodies = nodes[rows, :]

        # A row without a free variable would cost IPOPT a degree of freedom: check it apart.
        varies = np.array(ca.which_depends(bodies, x, 1, True) if constraints else [], dtype=bool)
        self._rows = list(compress(constraints, varies))
        self._constant_rows = list(compress(constraints, ~varies))
        nlp.constraint("g", bodies[np.flatnonzero(varies).tolist(), :])

        self._variables = [variable for variable, _ in graph.variables]
        self._names = [variable.name for variable in self._variables]
        self._ipopt = Ipopt(nlp, backend=self.backend, options=self._options)

    def _current_structure(self) -> list[Any]:
        objectives = _active(self.model, pyo.Objective)
        declared = [*objectives, *_active(self.model, pyo.Constraint)]
        return [
            *declared,
            *(each.expr for each in declared + self._graph.named_expressions),
            *(objective.is_minimizing() for objective in objectives),
            *(variable.fixed for variable in self._variables + self._graph.fixed_variables),
        ]

    def _solve(self) -> Solution:
        if discrete := [v.name for v in self._variables if not v.is_continuous()]:
            raise InputError(
                f"IPOPT takes continuous variables only, not the integer or binary "
                f"{listing(discrete)}. Fix them, or relax their domain."
            )
        for row in self._constant_rows:
            if violation(np.array([_number(row.body)]), *_bounds([row])) > RESIDUAL_TOLERANCE:
                raise SolveError(f"The model is infeasible: fixed values break {row.name!r}.")
        lower, upper = _bounds(self._variables)
        return self._ipopt.solve(
            {"x": _start(self._variables, lower, upper)},
            parameters={"p": [_number(node) for node, _ in self._graph.parameters]},
            bounds={"x": (lower, upper), "g": _bounds(self._rows)},
        )

    def _load(self, solution: Solution) -> None:
        for variable, value in zip(self._variables, solution.values["x"].flat, strict=True):
            variable.set_value(float(value), skip_validation=True)
        row_duals = [*solution.duals["g"].flat, *(0.0 for _ in self._constant_rows)]
        _fill_suffix(self.model, "dual", self._rows + self._constant_rows, row_duals)
        _fill_suffix(self.model, "rc", self._variables, list(solution.bound_duals["x"].flat))


def solve(
    model: pyo.Block, *, backend: BackendName = "auto", options: Options | None = None
) -> ModelSolution:
    """Solve a smooth Pyomo NLP with IPOPT, to a local optimum, from its variables' values.

    The solution is loaded into the variables. `model.dual[constraint]` and `model.rc[variable]`
    receive shadow prices: the change in the objective per unit rise of the bound that binds.
    IPOPT checks first-order conditions to an absolute tolerance, so scale the objective to about 1.
    `options` are IPOPT's. A failed solve raises `SolveError` and leaves the model as it was.
    """
    return CompiledModel(model, backend=backend, options=options).solve()


def _active(model: pyo.Block, kind: type) -> list[Any]:
    return list(model.component_data_objects(kind, active=True))


def _same_objects(first: list[Any], second: list[Any]) -> bool:
    # By identity: == on Pyomo objects builds an expression.
    return len(first) == len(second) and all(a is b for a, b in zip(first, second, strict=True))


def _objective(model: pyo.Block) -> Any:
    objectives = _active(model, pyo.Objective)
    if len(objectives) > 1:
        names = listing(objective.name for objective in objectives)
        raise InputError(f"The model has several active objectives ({names}). Keep one.")
    return objectives[0] if objectives else None


def _refuse_unknown_components(model: pyo.Block) -> None:
    for component in model.component_objects(active=True):
        discretised = getattr(component, "get_discretization_info", lambda: False)()
        if component.ctype not in _UNDERSTOOD and not discretised:
            raise InputError(
                f"{component.name!r} is a {component.ctype.__name__}, which a smooth NLP cannot "
                "hold. Transform it into plain constraints, or deactivate it."
            )


def _number(node: Any) -> float:
    try:
        value = node() if callable(node) else node
    except (ValueError, TypeError, ArithmeticError):
        value = None
    if value is None or isinstance(value, complex) or not math.isfinite(value):
        raise InputError(f"{str(node)!r} has no finite value. Give it one before solving.")
    return float(value)


def _bounds(components: Sequence[Any]) -> tuple[Floats, Floats]:
    try:
        lower = np.array([each.lb for each in components], dtype=float)  # None becomes NaN
        upper = np.array([each.ub for each in components], dtype=float)
    except ValueError as error:
        raise InputError(f"A bound has no usable value: {error}") from None
    if crossed := [each.name for each in compress(components, lower > upper)]:
        raise InputError(f"The lower bound of {listing(crossed)} lies above its upper bound.")
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def _start(variables: Sequence[Any], lower: Floats, upper: Floats) -> Floats:
    """Variables with no value start near 0, and apart: 0 itself is often a saddle or a pole."""
    start = np.clip(np.linspace(0.01, 0.02, len(variables)), lower, upper)
    for position, variable in enumerate(variables):
        if variable.value is not None:
            start[position] = _number(variable)
    return start


def _fill_suffix(model: pyo.Block, name: str, keys: list[Any], values: list[float]) -> None:
    if not hasattr(model, name):
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    if isinstance(suffix := getattr(model, name), pyo.Suffix):  # else the name is the user's own
        suffix.clear()
        suffix.update(zip(keys, map(float, values), strict=True))

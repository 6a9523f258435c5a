"""What a model can hold, and what a compiled one must notice."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.base.matrix_constraint import MatrixConstraint
from pyomo.gdp import Disjunction
from pyomo.network import Arc, Port
from pyomo.repn.beta.matrix import compile_block_linear_constraints

import vaxopt as vx
from tests.solvers.models import hs071, minimising


def with_parameter(objective, value, **variable):
    m = pyo.ConcreteModel()
    m.x, m.p = pyo.Var(**variable), pyo.Param(initialize=value, mutable=True)
    m.cost = pyo.Objective(expr=objective(m.x, m.p))
    return m


@pytest.mark.parametrize("order", [(0, 1, 0), (1, 0, 1)])
def test_a_switch_on_a_parameter_is_followed(backend, order):
    m = with_parameter(lambda x, on: (x - 1) ** 2 + pyo.Expr_if(on >= 1, 10 * x**2, 0), order[0])
    compiled = vx.CompiledModel(m, backend=backend)
    for m.p in order:
        assert compiled.solve().objective == pytest.approx(m.p.value * 10 / 11)


@pytest.mark.parametrize(
    "term",
    [
        lambda x, p: abs(p * x),
        lambda x, p: pyo.floor(x**p),
        lambda x, p: pyo.Expr_if(p * x >= 1, 1, 0),
        lambda x, p: pyo.Expr_if(p >= 1, abs(x), 0),
    ],
)
def test_a_kink_that_a_parameter_switches_on_is_refused_until_it_is_off_again(backend, term):
    m = with_parameter(lambda x, p: (x - 2) ** 2 + term(x, p), 0, initialize=1)
    compiled = vx.CompiledModel(m, backend=backend)
    before = compiled.solve().objective
    m.p = 1
    with pytest.raises(vx.InputError, match="not smooth"):
        compiled.solve()
    m.p = 0
    assert compiled.solve().objective == pytest.approx(before)


@pytest.mark.parametrize(
    "component",
    [
        lambda m: pyo.SOSConstraint(var=m.x, sos=1),
        lambda m: Disjunction(expr=[[m.x[0] >= 2], [m.x[1] <= 2]]),
        lambda m: pyo.LogicalConstraint(expr=pyo.lnot(pyo.BooleanVar())),
    ],
)
def test_what_is_added_after_compiling_is_refused_too(component):
    m = hs071()
    m.part = pyo.Block()
    compiled = vx.CompiledModel(m)
    m.part.late = component(m)
    with pytest.raises(vx.InputError, match=r"part\.late"):
        compiled.solve()
    m.part.deactivate()
    assert compiled.solve().objective == pytest.approx(17.0140173)


def test_a_renamed_variable_and_a_freed_end_of_a_range_are_noticed():
    m = minimising(lambda x: x**2, [3])
    m.end = pyo.Var()
    m.end.fix(2)
    m.window = pyo.Constraint(expr=pyo.inequality(m.end, m.x[0], 5))
    compiled, x = vx.CompiledModel(m), m.x
    m.del_component(x)
    m.y = x
    assert compiled.solve().values == {"y[0]": pytest.approx(2)}
    m.end.unfix()
    with pytest.raises(vx.InputError, match="window"):
        compiled.solve()


@pytest.mark.parametrize("used", [True, False])
@pytest.mark.parametrize(
    ("declared", "value"),
    [
        ({"bounds": (0, 1)}, 2),
        ({"domain": pyo.NonNegativeReals}, -1),
        ({"domain": pyo.Binary}, 0.5),
    ],
)
def test_a_variable_is_fixed_only_where_it_could_be(used, declared, value):
    m = minimising(lambda x: x**2, [1])
    m.held = pyo.Var(**declared)
    m.held.fix(1)
    if used:
        m.cost.expr += m.held
    compiled = vx.CompiledModel(m)
    assert compiled.solve().objective == pytest.approx(int(used))
    m.held.fix(value, skip_validation=True)
    with pytest.raises(vx.InputError, match="'held' is fixed at"):
        compiled.solve()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("as_row", [False, True])
def test_a_huge_bound_is_never_passed(backend, sign, as_row):
    ends = (None, 1e19) if sign > 0 else (-1e19, None)
    m = minimising(lambda x: (x / 1e10 - sign * 2e9) ** 2, [0], (None, None) if as_row else ends)
    if as_row:
        m.rows.add((ends[0], m.x[0], ends[1]))
    with pytest.raises(vx.InputError, match=r"bound of -?1e\+19"):
        vx.solve(m, backend=backend)


def test_a_huge_bound_may_stand_for_infinity(backend):
    m = minimising(lambda x: (x - 2) ** 2, [0], (-1e20, 1e20))
    assert vx.solve(m, backend=backend).values == {"x[0]": pytest.approx(2)}


@pytest.mark.parametrize("bound", [lambda p: 1 / p, pyo.log, lambda p: (p - 1) ** 0.5])
@pytest.mark.parametrize("owner", ["x", "cap"])
def test_an_undefined_bound_is_named(bound, owner):
    m = with_parameter(lambda x, _: x**2, 2)
    if owner == "x":
        m.x.setub(bound(m.p))
    else:
        m.cap = pyo.Constraint(expr=m.x <= bound(m.p))
    m.p = 0
    with pytest.raises(vx.InputError, match=f"bound of '{owner}'"):
        vx.solve(m)


@pytest.mark.parametrize(
    ("term", "value", "best"),
    [
        (lambda x, p: x**p, 1, 0.75),
        (lambda x, p: x**p, 0, 1),
        (lambda x, p: x ** (p / 2), 2, 0.75),
        (lambda x, p: pyo.sqrt(p * x), 0, 0),
        (lambda x, p: p * pyo.log(x), 0, 0),
    ],
)
def test_a_mutable_parameter_works_where_its_value_would(backend, term, value, best):
    m = with_parameter(lambda x, p: (x - 1) ** 2 + term(x, p), value, initialize=0)
    assert vx.solve(m, backend=backend).objective == pytest.approx(best)


def test_a_matrix_constraint_is_solved_and_followed(backend):
    m = minimising(lambda x, y: x**2 + y**2, [0, 0])
    entries, lower = np.array([1.0, 1.0, 1.0]), [2.0, -math.inf]
    m.matrix = MatrixConstraint(entries, [0, 1, 0], [0, 2, 3], lower, [None, 9], [*m.x.values()])
    compiled = vx.CompiledModel(m, backend=backend)
    assert (compiled.solve().objective, m.dual[m.matrix[0]]) == pytest.approx((2, 2))
    lower[0] = 4.0
    assert compiled.solve().objective == pytest.approx(8)
    entries[:2] = 4
    assert compiled.solve().objective == pytest.approx(0.5)
    m.matrix[0].deactivate()
    assert compiled.solve().objective == pytest.approx(0, abs=1e-9)


def test_constraints_that_pyomo_compiled_into_a_matrix(backend):
    m = minimising(lambda x, y: x**2 + y**2, [0, 0], rows=lambda x, y: [x + y >= 2, x <= 9])
    compile_block_linear_constraints(m, "matrix")
    assert vx.solve(m, backend=backend).objective == pytest.approx(2)


def test_long_linear_sums_on_either_side_keep_their_meaning(backend):
    weights = np.random.default_rng(0).uniform(1, 2, 60)
    m = minimising(lambda *x: sum(each**2 for each in x), [0] * 60)
    m.level, m.p = pyo.Var(initialize=1), pyo.Param(initialize=1, mutable=True)
    total = sum(weight * m.x[i] for i, weight in enumerate(weights.tolist()))
    m.rows.add(pyo.exp(m.level) == total + m.p * m.x[0] + m.x[1] + 3)
    m.rows.add(m.level >= math.log(13))
    m.rows.add(total <= 100)
    compiled = vx.CompiledModel(m, backend=backend)
    weights[:2] += 1
    assert compiled.solve().objective == pytest.approx(10**2 / (weights @ weights))
    m.p, weights[0] = 2, weights[0] + 1
    m.x[59].fix(1)
    best = 1 + (10 - weights[59]) ** 2 / (weights[:59] @ weights[:59])
    assert compiled.solve().objective == pytest.approx(best)


def test_ports_are_solved_once_their_arcs_are_expanded(backend):
    m = minimising(lambda x, y: x**2 + (y - 2) ** 2, [0, 0])
    m.outlet, m.inlet = Port(initialize={"flow": m.x[0]}), Port(initialize={"flow": m.x[1]})
    m.pipe = Arc(source=m.outlet, destination=m.inlet)
    with pytest.raises(vx.InputError, match="pipe"):
        vx.solve(m, backend=backend)
    pyo.TransformationFactory("network.expand_arcs").apply_to(m)
    assert vx.solve(m, backend=backend).objective == pytest.approx(2)


def test_final_sizes_stated_in_people(backend):
    random, statuses = np.random.default_rng(0), set()
    m = pyo.ConcreteModel()
    m.people, m.r0 = (pyo.Param(range(3), mutable=True, initialize=1) for _ in range(2))
    m.ill = pyo.Var(range(3))

    @m.Constraint(range(3))
    def final_size(m, i):
        met = (m.ill[i] / m.people[i] + sum(m.ill.values()) / sum(m.people.values())) / 2
        return m.ill[i] == m.people[i] * (1 - 0.999 * pyo.exp(-m.r0[i] * met))

    compiled = vx.CompiledModel(m, backend=backend)
    for _ in range(25):
        people, r0 = 10 ** random.uniform(6, 9.2, 3), random.uniform(1.5, 4, 3)
        for i in range(3):
            m.people[i], m.r0[i], m.ill[i] = people[i], r0[i], people[i]
        statuses.add(compiled.solve().solver.status)
        ill = people
        for _ in range(300):
            ill = people * (1 - 0.999 * np.exp(-r0 * (ill / people + ill.sum() / people.sum()) / 2))
        assert [each.value for each in m.ill.values()] == pytest.approx(ill, rel=1e-10)
    assert "Search_Direction_Becomes_Too_Small" in statuses

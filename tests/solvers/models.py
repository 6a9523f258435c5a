"""Small Pyomo models for the solver's tests."""

import math

import pyomo.environ as pyo


def hs071():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(1, 5), initialize={0: 1, 1: 5, 2: 5, 3: 1})
    m.floor = pyo.Param(initialize=25, mutable=True)
    m.radius = pyo.Param(initialize=40, mutable=True)
    m.product = pyo.Constraint(expr=math.prod(m.x.values()) >= m.floor)
    m.sphere = pyo.Constraint(expr=sum(x**2 for x in m.x.values()) == m.radius)
    m.cost = pyo.Objective(expr=m.x[0] * m.x[3] * (m.x[0] + m.x[1] + m.x[2]) + m.x[2])
    return m


def one_variable(objective, **variable):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(**variable)
    m.cost = pyo.Objective(expr=objective(m.x))
    return m


def minimising(objective, start, bounds=(None, None), rows=lambda *_: []):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(start)), bounds=bounds, initialize=dict(enumerate(start)))
    m.cost = pyo.Objective(expr=objective(*m.x.values()))
    m.rows = pyo.ConstraintList()
    for row in rows(*m.x.values()):
        m.rows.add(row)
    return m

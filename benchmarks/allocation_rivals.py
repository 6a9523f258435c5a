"""Other ways to allocate. Each returns the infections that its doses avert, and its gap."""

import numpy as np
import pyomo.environ as pyo
import pyscipopt
from scipy.optimize import minimize

import vaxopt as vx
from vaxopt.allocation.baselines import baseline_rules, within_limits
from vaxopt.allocation.problem import AllocationProblem
from vaxopt.numerics.exposure import final_exposure

EFFICACY = 0.9


def proven(table, supply, backend="auto"):
    result = vx.allocate(table, doses=supply, efficacy=EFFICACY, backend=backend)
    return result.harm_averted, result.gap


def scip(table, supply):
    """Spatial branch and bound on the explicit form, with tight bounds and a linear objective."""
    problem = AllocationProblem.checked(table, doses=supply, efficacy=EFFICACY)
    regions, model = problem.regions, pyscipopt.Model()
    most = np.minimum(regions.pool, supply)
    low, high = (
        final_exposure(regions.r0 * regions.unprotected(doses), regions.r0 * regions.infected)
        for doses in (most, 0 * most)
    )
    weight, coverage, averted = regions.population / regions.population.mean(), [], 0
    for i in range(len(regions)):
        x, z = model.addVar(ub=most[i] / regions.pool[i]), model.addVar(lb=low[i], ub=high[i])
        unprotected = regions.susceptible[i] * (1 - EFFICACY * x)
        caught = z / regions.r0[i] - regions.infected[i]
        model.addCons(caught >= unprotected * (1 - pyscipopt.exp(-z)))
        averted += weight[i] * (high[i] - z) / regions.r0[i]
        coverage.append(x)
    model.addCons(
        pyscipopt.quicksum(x * n / supply for x, n in zip(coverage, regions.pool, strict=True)) <= 1
    )
    model.setObjective(averted, "maximize")
    model.setParams({"limits/gap": 1e-6, "limits/time": 60})
    model.hideOutput()
    model.optimize()
    return _value(problem, regions.pool * [model.getVal(x) for x in coverage]), model.getGap()


def local_ipopt(table, supply):
    model = vx.allocation_model(table, doses=supply, efficacy=EFFICACY)
    vx.solve(model)
    return pyo.value(model.harm_averted), None


def slsqp(table, supply):
    """From pro rata, scaled, with the exact gradient."""
    problem = AllocationProblem.checked(table, doses=supply, efficacy=EFFICACY)
    regions, unit = problem.regions, problem.regions.pool.mean()

    def infections(coverage):
        each, marginal = problem.impact.outcome(coverage * regions.pool)
        return each.sum() / unit, -marginal * regions.pool / unit

    found = minimize(
        infections,
        baseline_rules(regions)["pro_rata"](*problem.limits, supply) / regions.pool,
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * len(regions),
        constraints={
            "type": "ineq",
            "fun": lambda x: (supply - x @ regions.pool) / unit,
            "jac": lambda _: -regions.pool / unit,
        },
        options={"ftol": 1e-12, "maxiter": 1000},
    )
    return _value(problem, found.x * regions.pool), None


def _value(problem, doses):
    return problem.impact.harm_averted(within_limits(doses, *problem.limits, problem.supply))

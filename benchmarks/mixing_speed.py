"""The proof for groups that mix, beside SCIP on the same problems.

`python -m benchmarks.mixing_speed` gives all ten reference cases 60 s each. The table of all
benchmarks has a short form.
"""

import json

import numpy as np
import pandas as pd
import pyscipopt

import vaxopt as vx
from benchmarks.harness import faster, measure, row
from benchmarks.random_tables import random_case
from tests.allocation.tables import REFERENCE, reference_question
from tests.real_data import DATA
from vaxopt.allocation.mixed.outbreak import MixedOutbreak
from vaxopt.allocation.problem import AllocationProblem

CASES = json.loads((REFERENCE / "mixing.json").read_text())


def proven(question, gap, seconds):
    result = vx.allocate(**question, prove=True, gap=gap, time_limit=seconds)
    return result.harm_averted, result.gap


def scip(question, gap, seconds):
    """Spatial branch and bound, with a linear objective and the same first ranges as ours."""
    given = dict(question)
    problem = AllocationProblem.checked(given.pop("regions"), **given)
    regions, supply, model = problem.regions, problem.supply, pyscipopt.Model()
    outbreak = MixedOutbreak(regions.r0[:, None] * problem.mixing, regions.infected)
    most = np.minimum(regions.pool, supply)
    low, high = (outbreak.caught(regions.unprotected(doses)) for doses in (most, 0 * most))
    coverage = np.array([model.addVar(ub=each) for each in most / regions.pool])
    caught = np.array([model.addVar(lb=a, ub=b) for a, b in zip(low, high, strict=True)])
    for i, contacts in enumerate(outbreak.contact):
        least, highest = (contacts @ (regions.infected + each) for each in (low, high))
        exposure = model.addVar(lb=least, ub=highest)
        model.addCons(exposure == contacts @ (regions.infected + caught))
        unprotected = regions.susceptible[i] * (1 - regions.efficacy[i] * coverage[i])
        model.addCons(caught[i] >= unprotected * (1 - pyscipopt.exp(-exposure)))
    model.addCons(coverage @ (regions.pool / supply) <= 1)
    stake = regions.harm * regions.population
    model.setObjective((stake / stake.mean()) @ (high - caught), "maximize")
    model.setParams({"limits/gap": gap, "limits/time": seconds})
    model.hideOutput()
    model.optimize()
    return model.getObjVal() * stake.mean() if model.getNSols() else 0.0, model.getGap()


def against_scip(number, gap, seconds):
    case = CASES[number]
    question = reference_question(DATA, case)
    ours, theirs = (measure(solve, question, gap, seconds) for solve in (proven, scip))
    aim = "deaths" if "harm" in question["regions"] else "infections"
    work = f"{len(question['regions'])} that mix, {case['doses'] / 1e6:.0f} million doses, {aim}"
    lead = ours.value[0] / case["best_known_harm_averted"] - 1
    quality = (
        f"gap {ours.value[1]:.0e}, SCIP's {theirs.value[1]:.0e}; {lead:+.0e} on the best known"
    )
    rival = "SCIP" if theirs.value[1] <= gap else "SCIP, cut off"
    return faster(work, ours, rival, theirs, 10, quality)


def towns(count):
    """People spend a tenth of their time in other towns, the near and the large ones most."""
    table, supply = random_case(count)
    places = np.random.default_rng(1).random((count, 2))
    pull = table["population"].to_numpy() / (
        (0.02 + np.linalg.norm(places[:, None] - places, axis=2)) ** 2
    )
    np.fill_diagonal(pull, 0)
    mixing = vx.Mixing.from_flows(pd.DataFrame(pull + 9 * np.diag(pull.sum(axis=1))))
    return {"regions": table, "doses": supply, "efficacy": 0.9, "mixing": mixing}


def many_regions(seconds):
    ours = measure(proven, towns(500), 1e-6, seconds)
    holds, quality = ours.seconds < 1.05 * seconds, f"gap {ours.value[1]:.1%}"
    return row("500 that mix", ours, f"the limit of {seconds} s", "", "on time", holds, quality)


def rows():
    if DATA.is_dir():
        yield from (against_scip(number, 1e-6, 12) for number in (0, 3, 4, 7))
        yield against_scip(9, 1e-2, 40)
    yield many_regions(15)


if __name__ == "__main__":
    for number in range(len(CASES) * DATA.is_dir()):
        print(" | ".join(against_scip(number, 1e-6, 60)), flush=True)
    print(" | ".join(many_regions(60)))

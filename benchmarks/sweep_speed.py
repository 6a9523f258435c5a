"""Sweeps of 1,000 markets: compiled once or at every point, in one process or two."""

import numpy as np

import vaxopt as vx
from benchmarks.harness import faster, in_turns
from vaxopt.markets.search.solver import compiled
from vaxopt.studies.executors import local_processes

MARKET = vx.Epidemic(r0=2, efficacy=0.9, cost=0.05, infected=0.0019, susceptible=0.9361)
R0 = np.linspace(1.1, 6, 1000)


def in_one_process(question):
    compiled.cache_clear()
    return vx.sweep(question, MARKET, over={"r0": R0}, progress=False)["coverage"].to_numpy()


def in_two_processes(question):
    with local_processes(2) as pool:
        table = vx.sweep(question, MARKET, over={"r0": R0}, executor=pool, progress=False)
    return table["coverage"].to_numpy()


def rebuilding(question):
    coverages = []
    for r0 in R0:
        compiled.cache_clear()
        coverages.append(getattr(vx, question)(MARKET.replace(r0=r0)).coverage)
    return np.array(coverages)


def rows():
    for question in ("equilibrium", "optimal_subsidy"):
        ways = in_one_process, in_two_processes, rebuilding
        one, two, rebuilt = in_turns([(way, question) for way in ways], repeats=3)
        for work, ours, rival, theirs, target in (
            (f"Sweep of `{question}`", one, "rebuilding", rebuilt, 5),
            ("The same in two processes", two, "one", one, 1.7),
        ):
            quality = f"coverages differ by {np.abs(ours.value - theirs.value).max():.0g}"
            yield faster(work, ours, rival, theirs, target, quality)

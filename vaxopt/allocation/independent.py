"""The global search, set up for independent regions with a known or an uncertain R₀."""

import time
from dataclasses import fields, replace

import numpy as np
import pandas as pd

from vaxopt.allocation.curves import Curves, Positions
from vaxopt.allocation.envelope import Envelope
from vaxopt.allocation.exact_curves import ExactCurves
from vaxopt.allocation.problem import Problem
from vaxopt.allocation.search import Found, Search
from vaxopt.models.epidemic_block import VANISHING_SEED
from vaxopt.models.regions import Regions
from vaxopt.numerics.arrays import Floats
from vaxopt.progress import report_progress


def search_independent(problem: Problem, gap: float, deadline: float) -> Found:
    """Aims at half the gap, which leaves room for the rounding of the final answer."""
    if not problem.regions.uncertain:
        return _search(problem, ExactCurves(problem.regions, problem.pack_size), gap / 2, deadline)

    # Search the envelope, and tighten it where the search ends, until the two values meet.
    envelope = Envelope(problem.impact, *useful_limits(problem))
    best = Found(problem.limits[0], -np.inf, np.inf, 0.0, 0)
    reached = 1.0
    while True:
        found = _search(problem, envelope, max(gap / 4, reached / 30), deadline)
        best = replace(best, bound=min(best.bound, found.bound), nodes=best.nodes + found.nodes)
        if (value := problem.impact.harm_averted(found.doses)) > best.value:
            best = replace(best, doses=found.doses, value=value, price=found.price)
        reached = min(relative_gap(problem, best.value, best.bound), 1)
        if reached <= gap / 2 or time.monotonic() > deadline:
            return best
        report_progress(f"Tightening the bound: gap {reached:.1e}")
        envelope.refine(found.price, found.doses)


def useful_limits(problem: Problem) -> tuple[Floats, Floats]:
    """The limits, less the doses that avert nothing: those stay unused."""
    regions, (lower, upper) = problem.regions, problem.limits
    inert = regions.harm * regions.r0 * regions.susceptible == 0
    with np.errstate(divide="ignore", invalid="ignore"):
        herd_immunity = (regions.susceptible - 1 / regions.r0) / regions.protection
    if pack := problem.pack_size:
        herd_immunity = pack * np.ceil(herd_immunity / pack)
    ends_outbreak = (regions.infected == 0) & (regions.r0_spread == 0)
    useful = np.where(inert, 0, np.where(ends_outbreak, herd_immunity, np.inf))
    return lower, np.clip(useful, lower, upper)


def relative_gap(problem: Problem, value: float, bound: float) -> float:
    """(bound − value)/value, less what is only rounding. It is 1 if the value is 0."""
    excess = bound - value - 2 * _noise(problem)
    return 0.0 if excess <= 0 else excess / (value if value > 0 else excess)


def _noise(problem: Problem) -> float:
    """The rounding error in a total of harm averted."""
    regions, infections = problem.regions, problem.impact.infections_without_doses
    return float(regions.harm @ (2e-15 * infections + VANISHING_SEED * regions.population))


def _search(problem: Problem, curves: Curves, gap: float, deadline: float) -> Found:
    search = Search(
        curves,
        *useful_limits(problem),
        problem.usable_supply,
        kinds=_kinds(problem),
        gap=gap,
        noise=_noise(problem),
    )
    return search.run(deadline)


def _kinds(problem: Problem) -> Positions:
    table = pd.DataFrame({f.name: getattr(problem.regions, f.name) for f in fields(Regions)}).drop(
        columns="names"
    )
    return table.groupby(list(table.columns), sort=False).ngroup().to_numpy()

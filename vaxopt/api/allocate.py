"""Allocating a supply all at once."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from vaxopt.allocation.at_once import allocate_at_once
from vaxopt.allocation.baselines import baseline_rules
from vaxopt.allocation.mixed import declared_model
from vaxopt.allocation.problem import Problem
from vaxopt.allocation.result import Allocation
from vaxopt.api.tables import FilePath, regions_table
from vaxopt.errors import InputError, listing
from vaxopt.models.columns import ForAllRegions
from vaxopt.models.mixing import Mixing
from vaxopt.solvers.backend import BackendName


def allocate(
    regions: pd.DataFrame | FilePath,
    *,
    doses: float,
    efficacy: float | None = None,
    screening: bool = True,
    min_coverage: float = 0,
    max_coverage: float = 1,
    pack_size: float | None = None,
    mixing: Mixing | None = None,
    gap: float = 1e-6,
    time_limit: float = 60,
    backend: BackendName = "auto",
    **for_all: Unpack[ForAllRegions],
) -> Allocation:
    """Share `doses` among regions so as to avert the most harm.

        maximise  Σ harmᵢ·(infectionsᵢ(0) − infectionsᵢ(xᵢ))   subject to   Σ dosesᵢ ≤ doses

    Each region is the epidemic of Goodkin-Gold et al. (2020). For independent regions the answer
    is global to within the relative `gap`, or `"bounded"` if the search reaches `time_limit`
    seconds first. With `mixing` it is the best local optimum from several starts.

    `efficacy` (θ) may be left out if the table has that column. With `screening`, doses go to
    susceptible people only. `min_coverage` and `max_coverage` bound coverage x in every region, as
    the table's columns of those names do in each. With `pack_size`, regions get whole packs.
    Other keywords (`r0=2`, `infected=0.002`) give a column once for all regions.
    """
    table = regions_table(regions, for_all)
    question: dict[str, Any] = {
        "doses": doses,
        "efficacy": efficacy,
        "screening": screening,
        "min_coverage": min_coverage,
        "max_coverage": max_coverage,
        "pack_size": pack_size,
        "mixing": mixing,
    }
    inputs = {"regions": table, **question, "gap": gap, "time_limit": time_limit}
    problem = Problem.checked(table, **question)
    return allocate_at_once(problem, inputs, gap=gap, time_limit=time_limit, backend=backend)


def allocation_model(
    regions: pd.DataFrame | FilePath,
    *,
    doses: float,
    efficacy: float | None = None,
    screening: bool = True,
    min_coverage: float = 0,
    max_coverage: float = 1,
    mixing: Mixing | None = None,
    start: Allocation | pd.Series | Sequence[float] | None = None,
    **for_all: Unpack[ForAllRegions],
) -> pyo.ConcreteModel:
    """The Pyomo model behind `allocate`, to extend and hand to `solve`, which is local.

    Indexed by `model.regions` are the variable `coverage` and the expressions `doses` and
    `infections`. `harm_averted` is the total, `supply` the constraint, and `available` its mutable
    limit. The objective is `harm_averted / harm_unit`, so multiply a dual by `model.harm_unit`.

    The variables start at `start` (an allocation, or each region's doses), or else at pro rata.
    IPOPT's default barrier can carry it away from a good start: `options={"mu_init": 1e-6}` keeps
    `solve` near it.
    """
    problem = Problem.checked(
        regions_table(regions, for_all),
        doses=doses,
        efficacy=efficacy,
        screening=screening,
        min_coverage=min_coverage,
        max_coverage=max_coverage,
        mixing=mixing,
    )
    if start is None:
        start = baseline_rules(problem.regions)["pro_rata"](
            *problem.limits, problem.supply
        ).tolist()
    return declared_model(problem, _starting_doses(start, problem)).pyomo


def _starting_doses(start: Any, problem: Problem) -> np.typing.NDArray[np.float64]:
    names = problem.regions.names
    given = start.regions["doses"] if isinstance(start, Allocation) else start
    if not isinstance(given, pd.Series):
        given = dict(zip(names, given, strict=False))
    doses = pd.to_numeric(pd.Series(given).reindex(names), errors="coerce").to_numpy(dtype=float)
    if (missing := np.isnan(doses)).any():
        raise InputError(f"start gives no doses for {listing(names[missing])}.")
    return np.clip(doses, *problem.limits)

"""How far IPOPT's figures lie from the benchmarks.

Nothing here comes from the model or the search but the figures themselves, in the user's units.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from vaxopt.analytic.campaign import ExactCampaign
from vaxopt.analytic.capacity import Accounts
from vaxopt.results.evidence import Benchmark, deviation

ERROR_FUNCTION = "error-function solution"
REPLAY = "replay by an adaptive integrator"

# A net figure near zero is the difference of large ones, and is measured against this much of them.
_SHARE_OF_GROSS = 0.01
# Plants near the smallest gain so little of what is at stake that one or none is all the same.
_SHARE_OF_STAKE = 1e-4

Figures = Mapping[str, Any]


def against_error_function(accounts: Accounts, found: Figures) -> Benchmark:
    """Every figure of a fixed-rate campaign, at its own capacity."""
    return Benchmark(ERROR_FUNCTION, _largest_deviation(accounts, found), checks="value")


def against_analytic_optimum(accounts: Accounts, found: Figures, objective: str) -> Benchmark:
    """The same, and each investor's objective against the benchmark's own search."""
    own, alone = found["capacity"] / accounts.firms, accounts.one_firm(found["capacity"])
    gross = _gross(alone.terms(own)[objective]) if own else 0.0
    scale = max(gross, _SHARE_OF_STAKE * accounts.stake(objective) / accounts.firms)
    shortfall = deviation(found[objective] / accounts.firms, alone.best(objective), scale)
    error = _worst([_largest_deviation(accounts, found), shortfall])
    return Benchmark(ERROR_FUNCTION, error, checks="optimum")


def against_replay(accounts: Accounts, found: Figures, stride: int) -> Benchmark | None:
    """Every figure of a flexible campaign, whose rate changes at each `stride`-th time."""
    from vaxopt.analytic.production_replay import replay  # scipy.integrate is slow to import

    if not found["capacity"]:
        return None
    production = found["paths"].production.iloc[::stride]
    edges = production.index.to_numpy() - accounts.pandemic.production_lag
    exact = replay(accounts.pandemic, edges, production.to_numpy()[1:])
    return Benchmark(REPLAY, _largest_deviation(accounts, found, exact), checks="value")


def _largest_deviation(
    accounts: Accounts, found: Figures, exact: ExactCampaign | None = None
) -> float:
    if not found["capacity"]:
        return 0.0
    return _worst(
        deviation(found[name], np.sum(sum(parts)), _gross(parts))
        for name, parts in accounts.terms(found["capacity"], exact).items()
        if name in found
    )


def _gross(parts: list[Any]) -> float:
    return _SHARE_OF_GROSS * float(np.sum(sum(map(abs, parts[:2]))))


def _worst(errors: Iterable[float]) -> float:
    """The largest error. A benchmark that failed must not pass for one that agrees."""
    return float(np.nan_to_num(np.max(list(errors)), nan=math.inf, posinf=math.inf))

"""A portfolio's expected gain from its outcomes themselves, with no series.

A few candidates' outcomes are listed one by one. Many candidates' are convolved on a lattice.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.optimize import minimize

from vaxopt.numerics.arrays import Floats

Candidates = Sequence[Mapping[str, Any]]
Worth = Callable[[Floats], Floats]

MOST_LISTED = 16
_LATTICE = 2**14


def head_start(
    population: float,
    monthly_harm: float,
    months_gained: float,
    later_rate: float,
    knots: Sequence[Sequence[float]],
) -> Worth:
    """B(K). It is linear in f, which is a sum of ramps min(q, Q), and a ramp has a closed form."""
    coverages, removed = np.transpose(knots)
    slopes = np.diff(removed, prepend=0) / np.diff(coverages, prepend=0)

    def worth(capacity: Floats) -> Floats:
        q, total = capacity * months_gained / population, np.zeros(np.shape(capacity))
        for knot, weight in zip(coverages, -np.diff(slopes, append=0), strict=True):
            below = months_gained * q / 2 + q * (knot - q / 2) / later_rate
            above = months_gained * knot * (1 - knot / 2 / np.maximum(q, knot))
            total += weight * np.where(q < knot, below, above + knot**2 / 2 / later_rate)
        return monthly_harm * total

    return worth


def one_candidate_capacity(
    chance: float,
    population: float,
    monthly_harm: float,
    months_gained: float,
    later_rate: float,
    knot: float,
    unit_cost: float,
) -> float:
    """The best capacity in closed form, where all harm is removed at the coverage `knot`."""
    dearness = unit_cost * population / (chance * monthly_harm * months_gained)
    coverage = knot + later_rate * (months_gained / 2 - knot * dearness)
    if coverage > knot:
        coverage = math.sqrt(months_gained * knot / 2 / dearness)
    return max(coverage, 0) * population / months_gained


def expected_worth(
    candidates: Candidates, overall_success: float, capacity: Floats, worth: Worth
) -> float:
    """E[B(K)], exactly for up to `MOST_LISTED` funded candidates."""
    funded = np.flatnonzero(capacity)
    candidates, capacity = [candidates[each] for each in funded.tolist()], capacity[funded]
    if len(funded) <= MOST_LISTED:
        works, chances = _outcomes(candidates, overall_success)
        return float(chances @ worth(works @ capacity))
    step = capacity.sum() / _LATTICE
    chances, _ = _joined(candidates, overall_success, map(_on_lattice, capacity / step), _convolved)
    return float(chances @ worth(step * np.arange(len(chances))))


def best_gain(
    candidates: Candidates, overall_success: float, worth: Worth, unit_cost: float, budget: float
) -> float:
    """The highest expected gain from a few candidates, for a concave B, by SciPy's SLSQP."""
    works, chances = _outcomes(candidates, overall_success)
    count, totals = len(candidates), np.geomspace(1e-30, 1e30, 241).clip(0, budget / unit_cost)
    shared = chances @ worth(np.outer(works.mean(axis=1), totals)) - unit_cost * totals
    alone = (chances @ works).max() * worth(totals) - unit_cost * totals
    if not (unit := totals[np.argmax(np.maximum(shared, alone))]):
        return 0.0

    def loss(shares: Floats) -> tuple[float, Floats]:
        working, step = unit * works @ shares, 1e-6 * unit
        slope = (worth(working + 2 * step) - worth(working)) / step
        slope = 2 * (worth(working + step) - worth(working)) / step - slope / 2
        value = chances @ worth(working) / (unit_cost * unit)
        return shares.sum() - value, 1 - (chances * slope) @ works / unit_cost

    most = min(budget / unit_cost / unit, 1e6)
    found = minimize(
        loss,
        np.full(count, 1 / count),
        jac=True,
        method="SLSQP",
        bounds=[(0, None)] * count,
        constraints={"type": "ineq", "fun": lambda shares: most - shares.sum()},
        options={"ftol": 1e-13, "maxiter": 500},
    ).x
    return max(-loss(found / max(found.sum() / most, 1))[0] * unit_cost * unit, 0.0)


def _outcomes(candidates: Candidates, overall_success: float) -> tuple[Floats, Floats]:
    """Who works in each outcome, as outcomes × candidates, and each outcome's chance."""
    surely = [np.array([0.0, 1.0])] * len(candidates)
    chances, order = _joined(
        candidates, overall_success, surely, lambda a, b: np.outer(b, a).ravel()
    )
    works = np.arange(len(chances))[:, None] >> np.argsort(order).astype(int) & 1
    return works.astype(float), chances


def _joined(
    candidates: Candidates,
    overall_success: float,
    if_it_works: Iterable[Floats],
    join: Callable[[Floats, Floats], Floats],
) -> tuple[Floats, list[int]]:
    """The distribution over all candidates, and the order in which they were joined.

    A distribution's first entry is the chance that nothing works.
    """

    def at_risk(chance: float, parts: Iterable[Floats]) -> Floats:
        together = chance * reduce(join, list(parts) or [np.ones(1)])
        together[0] += 1 - chance
        return together

    platforms: dict[Any, dict[Any, dict[int, Floats]]] = defaultdict(lambda: defaultdict(dict))
    for place, (row, own) in enumerate(zip(candidates, if_it_works, strict=True)):
        platform = row.get("platform") or place, row.get("platform_success", 1)
        subcategory = row.get("subcategory") or place, row.get("subcategory_success", 1)
        platforms[platform][subcategory][place] = at_risk(row["success"], [own])
    by_platform = [
        at_risk(chance, [at_risk(p, members.values()) for (_, p), members in within.items()])
        for (_, chance), within in platforms.items()
    ]
    order = [place for within in platforms.values() for each in within.values() for place in each]
    return at_risk(overall_success, by_platform), order


def _on_lattice(position: float) -> Floats:
    """Weights on three neighbouring points that keep the mean and the variance of a sure amount."""
    middle = max(round(position), 1)
    off = position - middle
    return np.append(np.zeros(middle - 1), [off * (off - 1) / 2, 1 - off**2, off * (off + 1) / 2])


def _convolved(first: Floats, second: Floats) -> Floats:
    length = len(first) + len(second) - 1
    size = next_fast_len(length, real=True)
    return irfft(rfft(first, size) * rfft(second, size), size)[:length]

"""What a given allocation leads to, and the optimum where it is known in closed form.

Arguments are arrays with one entry for each region, unless they say otherwise.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.integrate import fixed_quad
from scipy.optimize import minimize_scalar

from vaxopt.analytic.final_size import infection_risk
from vaxopt.numerics.arrays import Floats


class Scored(NamedTuple):
    """`harm_if_all_fall_ill` is a scale for rounding."""

    harm_without_doses: float
    harm_with_doses: float
    harm_if_all_fall_ill: float
    method: str


def score_allocation(
    table: pd.DataFrame,
    doses: Floats,
    *,
    efficacy: float | None,
    screening: bool,
    mixing: pd.DataFrame | None,
) -> Scored:
    """The harm, from the user's own columns and labelled matrix."""

    def column(name: str, default: float | Floats | None = None) -> Floats:
        given = table[name].to_numpy(dtype=float) if name in table else default
        return np.full(len(table), given, dtype=float)

    people, infected, spread = column("population"), column("infected"), column("r0_spread", 0)
    susceptible = column("susceptible", np.maximum(1 - infected - column("recovered", 0), 0))
    r0 = column("r0") if "r0" in table else column("rt") / susceptible
    # A dose that goes to anyone reaches a susceptible person only by chance.
    protected = column("efficacy", efficacy) * doses / people * (1 if screening else susceptible)
    stake = column("harm", 1) * people

    def harm(unprotected: Floats) -> float:
        if mixing is not None:
            matrix = mixing.loc[table["region"], table["region"]].to_numpy()
            risk = mixed_risk(r0, matrix, unprotected, infected)
        elif spread.any():
            risk = expected_risk(r0, spread, unprotected, infected)
        else:
            risk = infection_risk(r0, unprotected, infected)
        return float(stake @ (unprotected * risk))

    method = (
        "harm averted, by Lambert W" if mixing is None else "harm averted, by iterated Lambert W"
    )
    method = f"expected {method} and quadrature" if spread.any() else method
    left = np.maximum(susceptible - protected, 0)
    return Scored(harm(susceptible), harm(left), float(stake.sum()), method)


def expected_risk(r0: Floats, spread: Floats, unprotected: Floats, infected: Floats) -> Floats:
    """The mean of Φ over a lognormal R₀, by quadrature on each side of the herd threshold."""
    with np.errstate(divide="ignore", invalid="ignore"):
        threshold = np.nan_to_num(-np.log(r0 * (unprotected + infected)) / spread)
    split = np.clip(threshold, -7, 7)[:, None]

    def towards(v: Floats, end: float) -> Floats:
        deviate = split + (end - split) * v**2  # squared, to crowd the nodes at the threshold
        drawn = r0[:, None] * np.exp(spread[:, None] * deviate)
        risk = infection_risk(drawn, unprotected[:, None], infected[:, None])
        return risk * np.exp(-(deviate**2) / 2) * np.abs(end - split) * 2 * v

    sides = [fixed_quad(towards, 0, 1, args=(end,), n=64)[0] for end in (-8, 8)]
    return (sides[0] + sides[1]) / np.sqrt(2 * np.pi)


def mixed_risk(r0: Floats, mixing: Floats, unprotected: Floats, infected: Floats) -> Floats:
    """Φ for groups that mix: Lambert W within each group, with the others' cases as its seed."""
    within = r0 * np.diag(mixing)
    between = r0[:, None] * (mixing - np.diag(np.diag(mixing)))

    def update(risk: Floats) -> Floats:
        seed = within * infected + between @ (infected + unprotected * np.maximum(risk, 0))
        return infection_risk(1, within * unprotected, seed)

    risk = np.ones(len(r0))
    for _ in range(300):  # falls steadily to the largest fixed point
        above, risk = risk, update(risk)
        if np.all(above - risk <= 1e-14 * risk + 1e-30):
            return risk
    # Near the herd threshold that fall is too slow to wait for. The equations are concave, so
    # Newton's method falls too, and cannot pass that point.
    contact = r0[:, None] * mixing
    for _ in range(100):
        exposure = contact @ (infected + unprotected * risk)
        slopes = np.eye(len(r0)) - np.exp(-exposure)[:, None] * contact * unprotected
        step = np.linalg.lstsq(slopes, risk + np.expm1(-exposure))[0]
        risk = np.maximum(risk - step, 0)
        if np.all(step <= 1e-11 * risk + 1e-16):
            break
    return update(risk)


def identical_regions_optimum(
    count: int, supply: float, *, r0: float, efficacy: float, infected: float, susceptible: float
) -> float:
    """The most infections averted in `count` like regions, in multiples of one's population.

    `supply` is in multiples of one region's pool. Some k regions are served equally, and at most
    one more in part, so a scan over k and that part is exhaustive.
    """

    def averted(coverage: Floats | float) -> Floats:
        unprotected = susceptible * (1 - efficacy * np.clip(coverage, 0, 1))
        unaided = susceptible * infection_risk(r0, susceptible, infected)
        return unaided - unprotected * infection_risk(r0, unprotected, infected)

    best = count * float(averted(supply / count))
    parts = np.linspace(0, min(supply, 1), 2001)
    for served in range(1, count):

        def loss(part: Floats | float, served: int = served) -> Floats:
            return -served * averted((supply - part) / served) - averted(part)

        at = int(np.argmin(loss(parts)))
        around = parts[max(at - 1, 0)], parts[min(at + 1, len(parts) - 1)]
        polished = minimize_scalar(loss, bounds=around, options={"xatol": 1e-12})
        best = max(best, -float(polished.fun), -float(loss(parts[at])))
    return best

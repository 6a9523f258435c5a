"""What a given allocation leads to, and the optimum where it is known in closed form.

Arguments are arrays with one entry for each region, unless they say otherwise.
"""

import numpy as np
from scipy.integrate import fixed_quad
from scipy.optimize import minimize_scalar, root

from vaxopt.analytic.final_size import infection_risk
from vaxopt.numerics.arrays import Floats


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
    for _ in range(2000):  # falls steadily to the largest fixed point
        above, risk = risk, update(risk)
        if np.all(above - risk <= 1e-14 * risk + 1e-30):
            return risk
    # Near the herd threshold that fall is too slow to wait for.
    return update(root(lambda risk: update(risk) - risk, risk, tol=1e-14).x)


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

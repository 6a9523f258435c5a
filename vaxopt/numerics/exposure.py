"""The final-size curve in NumPy, for searches and starting points.

Exposure z is the largest root of z = R₀(I₀ + s(1 − e^(−z))). These functions take the two products
that it depends on: `spread` t = R₀s, and `seed` a = R₀I₀. They use Newton's method, so that
the Lambert W form in `analytic` stays an independent check.
"""

import numpy as np
from numpy.typing import ArrayLike

from vaxopt.numerics.arrays import Floats

# Without a seed, a spread this close to 1 is on the threshold: rounding must not start an outbreak.
_THRESHOLD_ROUNDING = 1e-14


def exp_remainder(z: Floats) -> Floats:
    """e^z − 1 − z, to full relative precision near 0."""
    series = z * z * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120 + z / 720))))
    return np.where(np.abs(z) < 5e-3, series, np.expm1(z) - z)


def final_exposure(spread: ArrayLike, seed: ArrayLike) -> Floats:
    """The largest root z, elementwise."""
    t, a = np.asarray(spread, dtype=float), np.asarray(seed, dtype=float)
    excess = np.where((a == 0) & (np.abs(t - 1) < _THRESHOLD_ROUNDING), 0.0, t - 1)
    # 1 − e^(−z) ≤ 2z/(2 + z) gives a quadratic whose root lies above the true one. The residual
    # is convex, so from there Newton's method falls to the largest root and cannot pass it.
    half = excess + a / 2
    radius = np.sqrt(half * half + 2 * a)
    z = np.where(half >= 0, half + radius, 2 * a / np.maximum(radius - half, 1e-300))
    z = np.minimum(z, a + t)
    for _ in range(50):
        residual = t * exp_remainder(-z) - excess * z - a
        step = residual / np.maximum(-t * np.expm1(-z) - excess, 1e-300)
        z = z - step
        if np.all(np.abs(step) <= 1e-8 * z):  # the next step would be its square
            break
    return z


def infections_slope(exposure: Floats, seed: Floats) -> Floats:
    """Infections per extra unprotected person, Φ/(1 − R₀S∞), written in z and a alone."""
    z = np.minimum(exposure, 300.0)
    return -np.expm1(-z) * np.expm1(z) / np.maximum(exp_remainder(z) + seed, 1e-300)


def mixed_exposure(spread: Floats, seed: Floats) -> Floats:
    """The largest root of z = a + T(1 − e^(−z)) for groups that mix, with Tᵢⱼ = R₀ᵢMᵢⱼsⱼ."""
    z = seed + spread.sum(axis=1)
    for _ in range(45):  # on the threshold, each step only halves z
        # Newton's step from above, arranged so that no term cancels another.
        escape = np.exp(-z)
        lost = np.where(z < 1, exp_remainder(np.minimum(z, 1)) * escape, 1 - (1 + z) * escape)
        above, z = z, np.linalg.solve(np.eye(len(z)) - spread * escape, seed + spread @ lost)
        z = np.maximum(z, 0)
        if np.all(above - z <= 1e-9 * z + 1e-30):
            break
    return z

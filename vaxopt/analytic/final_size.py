"""The final size of an epidemic by Lambert's W (Goodkin-Gold et al., 2020)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import lambertw

# 1 + W₀ about its branch point, in powers of p = √(2(1 + e·argument)) (Corless et al., 1996).
_BRANCH_SERIES = (0, 1, -1 / 3, 11 / 72, -43 / 540, 769 / 17280, -221 / 8505, 680863 / 43545600)


def infection_risk(
    r0: ArrayLike, unprotected: ArrayLike, infected: ArrayLike
) -> NDArray[np.float64]:
    """Φ = 1 − S∞/s, where S∞ = −W₀(−R₀s·e^(−R₀(I₀ + s)))/R₀, elementwise.

    It is evaluated as 1 − e^(−z) with z = R₀(I₀ + s) + W₀, which holds at s = 0 too.
    """
    t, a = np.multiply(r0, unprotected, dtype=float), np.multiply(r0, infected, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        # At the herd threshold the argument nears −1/e, where W₀ would lose half its digits.
        p = np.sqrt(np.maximum(-2 * np.expm1(np.log1p(t - 1) - (t - 1) - a), 0))
        near_branch = a + (t - 1) + np.polynomial.polynomial.polyval(p, _BRANCH_SERIES)
        z = np.where(p < 0.02, near_branch, a + t + lambertw(-t * np.exp(-a - t)).real)
        # Below the threshold that sum cancels. The equation solved for its leading term,
        # z = a/(1 − tΦ/z), gives a small z its relative precision back.
        fading = a / (1 - t * (1 - z / 2 + z * z / 6))
    z = np.where((t < 1) & (z < 1e-4 * (1 - t)), fading, z)
    return -np.expm1(-np.maximum(z, 0))

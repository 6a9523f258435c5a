"""A roll-out in continuous time, as CasADi expressions. Nothing here is discretised.

Every argument is a matrix with one row for each region and one column for each instant.
The states are exposure z, the infectious share I, and coverage x:

    ż = R₀ Σⱼ Mᵢⱼ Iⱼ/D        İ = ż·S − I/D        S = S₀(1 − θx)·e^(−z)
    ẋ = u·e^z/S₀ with screening, and ẋ = u without, where u is doses per head per day
"""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from vaxopt.models.regions import Regions
from vaxopt.numerics.arrays import Floats

# Keeps e^z in scale once an outbreak has left almost nobody to vaccinate.
_FEWEST_LEFT = 1e-7
# Lifts the run-out equation off its false root, zero, where nobody is infectious.
_RUN_OUT_SEED = 1e-9


@dataclass(frozen=True, eq=False)
class RolloutEquations:
    """Mixing enters through two matrices: `within` on the diagonal, and `between` off it.

    The equations take what comes from other regions, `between` times their cases, as `imported`.
    """

    regions: Regions
    mixing: Floats | None
    infectious_days: float
    screening: bool

    @property
    def within(self) -> Floats:
        return self.regions.r0 * (1 if self.mixing is None else np.diag(self.mixing))

    @property
    def between(self) -> ca.DM:
        if self.mixing is None:
            return ca.DM(len(self.regions), len(self.regions))
        return ca.sparsify(ca.DM(self.regions.r0[:, None] * self.mixing - np.diag(self.within)))

    @property
    def reached(self) -> NDArray[np.bool_]:
        """The regions that have cases, or can import them."""
        reached = self.regions.infected > 0
        if self.mixing is not None:
            for _ in range(len(reached)):
                reached = reached | (self.regions.r0 * (self.mixing @ reached) > 0)
        return reached

    def hazard(self, infectious: Any, imported: Any) -> Any:
        # Where nobody can be infectious, rounding errors must not grow into an outbreak.
        return (_by_row(self.within * self.reached, infectious) + imported) / self.infectious_days

    def susceptible(self, exposure: Any, coverage: Any) -> Any:
        unprotected = 1 - _by_row(self.regions.efficacy, coverage)
        return _by_row(self.regions.susceptible, unprotected * ca.exp(-exposure))

    def infectious_rate(self, hazard: Any, susceptible: Any, infectious: Any) -> Any:
        return hazard * susceptible - infectious / self.infectious_days

    def coverage_rate(self, dosing: Any, exposure: Any) -> Any:
        if not self.screening:
            return dosing
        per_dose = self.regions.coverage(self.regions.population)
        return _by_row(per_dose, dosing / (ca.exp(-exposure) + _FEWEST_LEFT))

    def still_to_recover(self, further_exposure: Any, susceptible: Any, infectious: Any) -> Any:
        """The share who are infectious when dosing ends, or who fall ill after that."""
        return infectious - susceptible * ca.expm1(-further_exposure)

    def run_out(self, further_exposure: Any, still_to_recover: Any, imported: Any) -> Any:
        """The final-size equation's residual, from the day that dosing ends."""
        return further_exposure - _by_row(self.within, still_to_recover) - imported - _RUN_OUT_SEED

    def last_reproduction(self, further_exposure: Any, susceptible: Any) -> Any:
        """R₀S∞ within each region: at most 1 at the true root, and above it at a false one."""
        return _by_row(self.within, susceptible * ca.exp(-further_exposure))

    def harm(self, infectious_time: Any, still_to_recover: Any) -> Any:
        """Everyone who recovers from now on was infected from now on, or is infectious now."""
        regions = self.regions
        infected = infectious_time / self.infectious_days + still_to_recover - regions.infected
        return ca.dot(ca.DM(regions.harm * regions.population), infected)


def _by_row(factors: Floats, matrix: Any) -> Any:
    return ca.mtimes(ca.diag(ca.DM(np.asarray(factors))), matrix)

"""A market over groups that mix, scored at given coverages from the table as the user gave it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr


class GroupValues:
    """Each group's risk and externality, and the gain in welfare, in the user's money.

    `table` has the columns of the regions table, `mixing` is M, and x = N(`rank`) is the coverage.
    A share infected below 1e-14 counts as that much.
    """

    def __init__(
        self,
        table: Mapping[str, Any],
        mixing: Any,
        rank: Any,
        *,
        efficacy: float,
        cost: float,
        harm_spread: float,
    ) -> None:
        infected, ones = table["infected"], np.ones(len(rank))
        susceptible = table.get(
            "susceptible", np.maximum(1 - infected - table.get("recovered", 0), 0)
        )
        r0 = table["r0"] if "r0" in table else table["rt"] / susceptible
        self._contact, self._seed = (
            np.maximum(r0, 1e-12)[:, None] * mixing,
            np.maximum(infected, 1e-14),
        )
        self.pool, harm = table["population"] * susceptible, table.get("harm", ones)
        self.harm, self.coverage, self._spread = harm, ndtr(rank), harm_spread

        unprotected = susceptible * (1 - efficacy * self.coverage)
        self.risk = self._risk(unprotected)
        exposed = self.pool * harm * (1 - efficacy + efficacy * ndtr(-harm_spread - rank))
        harm_without_doses = (self.pool * harm) @ self._risk(susceptible)
        self.welfare_gain = (
            harm_without_doses - exposed @ self.risk - cost * self.pool @ self.coverage
        )
        self._worth = efficacy * harm * self.risk

        # Forward sensitivities: column g is the fall in each risk for one more dose in group g.
        passed_on = (1 - self.risk)[:, None] * self._contact
        first_round = passed_on * efficacy * self.risk / table["population"]
        self.externality = exposed @ np.linalg.solve(
            np.diag(ones) - passed_on * unprotected, first_round
        )

    def demand(self, price: Any) -> Any:
        """The share of each group to whom a dose is worth its price, at these risks."""
        with np.errstate(divide="ignore"):
            return ndtr(np.log(self._worth / price) / self._spread - self._spread / 2)

    def _risk(self, unprotected: Any) -> Any:
        """Φ = 1 − exp(−A(I₀ + sΦ)). The right side is concave, so from Φ = 1 Newton's method falls
        to the largest root and never passes it."""
        risk = np.ones(len(unprotected))
        for _ in range(200):
            exposure = self._contact @ (self._seed + unprotected * risk)
            slope = np.exp(-exposure)[:, None] * self._contact * unprotected
            step = np.linalg.solve(np.eye(len(risk)) - slope, risk + np.expm1(-exposure))
            risk = np.maximum(risk - step, 1e-300)
            if (abs(step) <= 1e-8 * risk).all():
                break
        return risk

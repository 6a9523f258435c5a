"""A market over groups that mix, worked out from the table as the user gave it, in its money."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

_MOST_PRICES = 400


class GroupTerms:
    """`table` has the columns of the regions table, and `mixing` is M.

    A share infected below 1e-14 counts as that much.
    """

    def __init__(
        self,
        table: Mapping[str, Any],
        mixing: Any,
        *,
        efficacy: float,
        cost: float,
        harm_spread: float,
    ) -> None:
        self.efficacy, self.cost, self.spread = efficacy, cost, harm_spread
        infected, self.population = table["infected"], table["population"]
        self.susceptible = table.get(
            "susceptible", np.maximum(1 - infected - table.get("recovered", 0), 0)
        )
        r0 = table["r0"] if "r0" in table else table["rt"] / self.susceptible
        self.contact = np.maximum(r0, 1e-12)[:, None] * mixing
        self.seed, self.pool = np.maximum(infected, 1e-14), self.population * self.susceptible
        self.harm = table.get("harm", np.ones(len(infected)))
        self.risk_without_doses = self._risk(self.susceptible)

    def at(self, rank: Any) -> "GroupValues":
        """The market with the coverages x = N(`rank`)."""
        unprotected = self.susceptible * (1 - self.efficacy * ndtr(rank))
        return GroupValues(self, rank, self._risk(unprotected))

    def last_rank(self, risk: Any, price: Any) -> Any:
        """That of the last person in each group to whom a dose is worth its price."""
        with np.errstate(divide="ignore"):
            return np.log(self.efficacy * self.harm * risk / price) / self.spread - self.spread / 2

    def sold_at(self, price: float, risk: Any) -> "GroupValues | None":
        """Demand and the final size together, if Newton's method converges from this risk."""
        for _ in range(12):
            values = GroupValues(self, rank := self.last_rank(risk, price), risk)
            exposure = self.contact @ (self.seed + values.unprotected * risk)
            implied = -np.expm1(-exposure)
            if abs(residual := np.log(risk / implied)).max() < 1e-12:
                return values
            buying = np.exp(-rank * rank / 2) / np.sqrt(2 * np.pi) / self.spread
            growth = risk * (values.unprotected - self.susceptible * self.efficacy * buying)
            slope = (np.exp(-exposure) / implied)[:, None] * self.contact * growth
            step = np.linalg.solve(np.eye(len(risk)) - slope, residual)
            risk = np.minimum(risk * np.exp(-step.clip(-3, 3)), 1)
        return None

    def demand_curve(self) -> Iterator[tuple[float, "GroupValues"]]:
        """Prices from one at which nobody buys, in steps that each win at most 3% of the pool."""
        risk, step, trend, sold = self.risk_without_doses, self.spread, 0.0, 0.0
        price = (self.efficacy * self.harm * risk).max() * np.exp(5 * self.spread)
        for _ in range(_MOST_PRICES):
            found = self.sold_at(price * np.exp(-step), risk * np.exp(step * trend))
            won = abs(found.doses / self.pool.sum() - sold) if found else np.inf
            if found and won <= 0.03:
                trend = np.minimum(np.log(found.risk / risk) / step, 0)
                price, risk, sold = price * np.exp(-step), found.risk, found.doses / self.pool.sum()
                yield price, found
            if sold > 1 - 1e-6:
                return
            step = min(step * np.clip(0.02 / (won + 1e-9), 0.3, 1.5), 1.0)

    def _risk(self, unprotected: Any) -> Any:
        """Φ = 1 − exp(−A(I₀ + sΦ)). The right side is concave, so from Φ = 1 Newton's method falls
        to the largest root and never passes it."""
        risk = np.ones(len(unprotected))
        for _ in range(200):
            exposure = self.contact @ (self.seed + unprotected * risk)
            slope = np.exp(-exposure)[:, None] * self.contact * unprotected
            step = np.linalg.solve(np.eye(len(risk)) - slope, risk + np.expm1(-exposure))
            risk = np.maximum(risk - step, 1e-300)
            if (abs(step) <= 1e-8 * risk).all():
                break
        return risk


class GroupValues:
    """What follows from each group's coverage x = N(`rank`) and its `risk`."""

    def __init__(self, terms: GroupTerms, rank: Any, risk: Any) -> None:
        self._terms, self._rank, self.risk, self.coverage = terms, rank, risk, ndtr(rank)
        self.unprotected = terms.susceptible * (1 - terms.efficacy * self.coverage)
        self.doses = terms.pool @ self.coverage

    @property
    def welfare_gain(self) -> float:
        terms = self._terms
        harm_without_doses = (terms.pool * terms.harm) @ terms.risk_without_doses
        return float(harm_without_doses - self._exposed @ self.risk - terms.cost * self.doses)

    @property
    def private_benefit(self) -> Any:
        terms = self._terms
        last_harm = terms.harm * np.exp(-(terms.spread**2) / 2 - terms.spread * self._rank)
        return terms.efficacy * last_harm * self.risk

    @cached_property
    def externality(self) -> Any:
        """By forward sensitivities: column g is the fall in each risk for one more dose in g."""
        terms = self._terms
        passed_on = (1 - self.risk)[:, None] * terms.contact
        first_round = passed_on * terms.efficacy * self.risk / terms.population
        rounds = np.eye(len(self.risk)) - passed_on * self.unprotected
        return self._exposed @ np.linalg.solve(rounds, first_round)

    @property
    def _exposed(self) -> Any:
        """The harm that each group would suffer if all its unprotected members fell ill."""
        terms = self._terms
        share = 1 - terms.efficacy + terms.efficacy * ndtr(-terms.spread - self._rank)
        return terms.pool * terms.harm * share

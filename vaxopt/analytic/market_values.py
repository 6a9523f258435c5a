"""Demand and welfare on the closed-form risk curves: Lambert W, or the endemic quadratic."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from scipy.special import ndtr, ndtri

from vaxopt.analytic.final_size import infection_risk


class MarketTerms:
    """The terms of the formulas, worked out from the parameters as the user gave them.

    The markets are all of one kind, and each array has an entry for each. `reproduction` is R₀ when
    endemic and R₀S₀ in an epidemic; `seed` is φ/μ or R₀I₀; `cost` is in units of harm. The limits
    (a vanishing seed, the range of ranks) are those that docs/models/markets.md states.
    """

    def __init__(self, markets: Sequence[Mapping[str, float]]) -> None:
        given = {name: np.array([each[name] for each in markets], float) for name in markets[0]}
        r0, self.efficacy, self.harm = given["r0"], given["efficacy"], given["harm"]
        self.harm_spread, self.rows = given["harm_spread"], np.arange(len(markets))
        self.epidemic, self.unequal = "infected" in given, bool(self.harm_spread.any())
        self.dose_cost, cost = given["cost"], given["cost"] / self.harm
        self.cost = np.where(abs(cost - self.efficacy) <= 1e-15 * cost, self.efficacy, cost)
        if self.epidemic:
            self.pool = at_stake = given["susceptible"]
            self.seed, spread = r0 * np.maximum(given["infected"], 1e-18), r0 * self.pool
            fades = (given["infected"] == 0) & (spread <= 1 + 1e-9)
            self.reproduction = np.where(fades, np.minimum(spread, 1 - 1e-6), spread)
        else:
            self.pool, at_stake = given["turnover"], given["turnover"] + given["recovery_rate"]
            self.reproduction, self.seed = r0, given["imported_hazard"] / self.pool
        self.base_welfare, self.seeded = self.harm * at_stake, bool(self.seed.any())

        self.herd_coverage = np.clip((1 - 1 / self.reproduction) / self.efficacy, 0, 1)
        spreads = self.reproduction > 1 + 1e-9
        self.most_coverage = np.where(self.seeded, 1.0, self.herd_coverage * spreads)
        self.first, self.last = 0 * r0, self.most_coverage
        if self.unequal:
            self.first = -7 - self.harm_spread
            self.last = np.clip(ndtri(self.most_coverage), self.first, 6)

    def position(self, coverage: Any) -> Any:
        """Where `Values` has this coverage, or the nearest at which no dose is worthless."""
        return np.clip(ndtri(coverage) if self.unequal else coverage, self.first, self.last)

    def saving(self, cost: Any) -> Any:
        """1 − c̃, where c̃ = c/(θH). It is 0 where a dose cannot pay even at certain infection."""
        saving = 1 - cost / self.efficacy
        return np.where(saving > 2e-13, saving, 0.0)


class Values:
    """The markets numbered `row` at coverage x = `at`, or with unequal harm at x = N(`at`).

    `margin` is P − c, and `relative_loss` the loss less a constant. For a dear dose in an epidemic
    both are written in 1 − Φ = e^(−z), since at c = θ nothing else is left of them.
    """

    def __init__(self, terms: MarketTerms, at: Any, row: Any = None) -> None:
        self.row = row = terms.rows if row is None else row
        efficacy, cost, seed = terms.efficacy[row], terms.cost[row], terms.seed[row]
        self.at, self.coverage = at, ndtr(at) if terms.unequal else at
        spread = terms.reproduction[row] * (1 - efficacy * self.coverage)
        inverse = _epidemic if terms.epidemic else _with_imports if terms.seeded else _endemic
        self.risk, first, second = inverse(spread, seed)
        slope = -efficacy * terms.reproduction[row] / first
        bend = -slope * slope * second / first

        self.price, self._slope, self._bend = (
            efficacy * self.risk,
            efficacy * slope,
            efficacy * bend,
        )
        left = 1 - self.coverage
        if terms.unequal:
            sigma, per_coverage = terms.harm_spread[row], np.sqrt(2 * np.pi) * np.exp(at * at / 2)
            harm, left = np.exp(-sigma * sigma / 2 - sigma * at), ndtr(-sigma - at)
            harm_slope = -sigma * harm * per_coverage
            harm_bend = harm_slope * (at - sigma) * per_coverage
            self._bend = harm * self._bend + 2 * harm_slope * self._slope + harm_bend * self.price
            self.price, self._slope = (
                harm * self.price,
                harm * self._slope + harm_slope * self.price,
            )
        exposed = 1 - efficacy + efficacy * left
        self.externality, self.loss = -slope * exposed, self.risk * exposed + cost * self.coverage

        self.margin, self.relative_loss = self.price - cost, self.loss
        if terms.epidemic and not terms.unequal and (dear := cost > efficacy / 2).any():
            escape, saving = np.exp(-seed - spread * self.risk), efficacy - cost
            self.margin = np.where(dear, saving - efficacy * escape, self.margin)
            self.relative_loss = np.where(dear, -saving * at - escape * exposed, self.loss)

    def __getitem__(self, index: Any) -> Self:
        part = copy.copy(self)
        vars(part).update((name, values[index]) for name, values in vars(self).items())
        return part

    def subsidy(self, share: Any) -> Any:
        """c − P − xP′/n."""
        return -self.margin - share * self.coverage * self._slope

    def revenue_slope(self, output: Any) -> Any:
        """The marginal revenue of a firm with this output."""
        return self.price + output * self._slope

    def marginal(self, share: Any) -> Any:
        """P + xP′/n."""
        return self.revenue_slope(share * self.coverage)

    def marginal_slope(self, share: Any) -> Any:
        return (1 + share) * self._slope + share * self.coverage * self._bend


def _endemic(spread: Any, _: Any) -> tuple[Any, Any, Any]:
    """Φ, and the first two derivatives of its inverse t(Φ) = 1/(1 − Φ)."""
    hazard = np.maximum(spread, 1)
    return 1 - 1 / hazard, hazard**2, 2 * hazard**3


def _with_imports(spread: Any, seed: Any) -> tuple[Any, Any, Any]:
    """Φ, and the first two derivatives of its inverse t(Φ) = 1/(1 − Φ) − ι/Φ."""
    middle = spread - 1 - seed
    root = np.sqrt(middle * middle + 4 * spread * seed) + np.abs(middle)
    risk = np.where(middle > 0, root / (2 * np.maximum(spread, 1)), 2 * seed / root)
    imported = seed / risk / risk
    return risk, (1 - risk) ** -2 + imported, 2 * (1 - risk) ** -3 - 2 * imported / risk


def _epidemic(spread: Any, seed: Any) -> tuple[Any, Any, Any]:
    """Φ, and the first two derivatives of its inverse t(Φ) = (−ln(1 − Φ) − a)/Φ."""
    risk = infection_risk(1.0, spread, seed)
    hazard = np.exp(seed + spread * risk)
    first = (hazard - spread) / risk
    second = (hazard * hazard - 2 * first) / risk
    small, seeded = risk < 1e-4, seed / risk / risk  # there the differences cancel: use the series
    return (
        risk,
        np.where(small, 1 / 2 + risk * (2 / 3 + 3 * risk / 4) + seeded, first),
        np.where(small, 2 / 3 + 3 * risk / 2 - 2 * seeded / risk, second),
    )

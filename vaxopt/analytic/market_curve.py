"""Demand and welfare on the closed-form risk curves: Lambert W, or the endemic quadratic."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from vaxopt.analytic.final_size import infection_risk


@dataclass(frozen=True)
class Setting:
    """A market in plain numbers, with harm = 1.

    `reproduction` is R₀ when endemic and R₀S₀ in an epidemic; `seed` is φ/μ or R₀I₀ > 0.
    """

    epidemic: bool
    reproduction: float
    seed: float
    efficacy: float
    cost: float
    harm_spread: float = 0.0

    @property
    def herd_coverage(self) -> float:
        """x₀ = (1 − 1/R)/θ, within [0, 1]."""
        return min(max((1 - 1 / self.reproduction) / self.efficacy, 0.0), 1.0)

    def feasible(self, coverage: float) -> float:
        """The nearest coverage at which no dose is worthless."""
        return min(max(coverage, 0.0), 1.0 if self.seed else self.herd_coverage)

    def saving(self, cost: float) -> float:
        """1 − c̃, where c̃ = c/(θH). It is 0 where a dose cannot pay even at certain infection."""
        saving = 1 - cost / self.efficacy
        return saving if saving > 2e-13 else 0.0


class Values:
    """The market at coverage x = `at`, or with unequal harm at x = N(`at`).

    `margin` is P − c, and `relative_loss` the loss less a constant. For a dear dose in an epidemic
    both are written in 1 − Φ = e^(−z), since at c = θ nothing else is left of them.
    """

    def __init__(self, setting: Setting, at: Any) -> None:
        efficacy, sigma = setting.efficacy, setting.harm_spread
        self.at, self.coverage = at, ndtr(at) if sigma else at
        spread = setting.reproduction * (1 - efficacy * self.coverage)
        inverse = _epidemic if setting.epidemic else _endemic
        self.risk, first, second = inverse(spread, setting.seed)
        slope = -efficacy * setting.reproduction / first
        bend = -slope * slope * second / first

        harm, harm_slope, harm_bend, left = 1.0, 0.0, 0.0, 1 - self.coverage
        if sigma:
            per_coverage = np.sqrt(2 * np.pi) * np.exp(at * at / 2)
            harm, left = np.exp(-sigma * sigma / 2 - sigma * at), ndtr(-sigma - at)
            harm_slope = -sigma * harm * per_coverage
            harm_bend = harm_slope * (at - sigma) * per_coverage
        self.price = efficacy * harm * self.risk
        self._slope = efficacy * (harm * slope + harm_slope * self.risk)
        self._bend = efficacy * (harm * bend + 2 * harm_slope * slope + harm_bend * self.risk)
        self.externality = -slope * (1 - efficacy + efficacy * left)
        self.loss = self.risk * (1 - efficacy + efficacy * left) + setting.cost * self.coverage

        self.margin, self.relative_loss = self.price - setting.cost, self.loss
        if setting.epidemic and not sigma and setting.cost > efficacy / 2:
            escape, saving = np.exp(-setting.seed - spread * self.risk), efficacy - setting.cost
            self.margin = saving - efficacy * escape
            self.relative_loss = -saving * at - escape * (1 - efficacy * at)

    def subsidy(self, share: float) -> Any:
        """c − P − xP′/n."""
        return -self.margin - share * self.coverage * self._slope

    def revenue_slope(self, output: Any) -> Any:
        """The marginal revenue of a firm with this output."""
        return self.price + output * self._slope

    def marginal(self, share: float) -> Any:
        """P + xP′/n."""
        return self.revenue_slope(share * self.coverage)

    def marginal_slope(self, share: float) -> Any:
        return (1 + share) * self._slope + share * self.coverage * self._bend


def _endemic(spread: Any, seed: float) -> tuple[Any, Any, Any]:
    """Φ, and the first two derivatives of its inverse t(Φ) = 1/(1 − Φ) − ι/Φ."""
    if seed == 0:
        safety = 1 / np.maximum(spread, 1)
        return 1 - safety, safety**-2, 2 * safety**-3
    middle = spread - 1 - seed
    root = np.sqrt(middle * middle + 4 * spread * seed) + np.abs(middle)
    risk = np.where(middle > 0, root / (2 * np.maximum(spread, 1)), 2 * seed / root)
    imported = seed / risk / risk
    return risk, (1 - risk) ** -2 + imported, 2 * (1 - risk) ** -3 - 2 * imported / risk


def _epidemic(spread: Any, seed: float) -> tuple[Any, Any, Any]:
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

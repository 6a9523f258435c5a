"""The epidemic market with equal harm, in closed form (Goodkin-Gold et al., 2020, section 3)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brentq

from vaxopt.analytic.final_size import infection_risk
from vaxopt.analytic.market_values import MarketTerms, Values


def social_benefit(market: MarketTerms, coverage: Any) -> Any:
    """θHΦ/(1 − R₀S∞)."""
    spread, risk = _spread_and_risk(market, coverage)
    return market.efficacy * risk / (1 - spread * (1 - risk))


def returns_increase(market: MarketTerms, coverage: Any) -> Any:
    """R₀(s + S∞) − 2, which is positive where each dose does more good than the last."""
    spread, risk = _spread_and_risk(market, coverage)
    return spread * (2 - risk) - 2


def increasing_returns(market: MarketTerms) -> tuple[float, float, float]:
    """For one market, the coverage up to which returns increase, and those of one of two like
    regions up to which giving it everything beats an even split, and any split."""

    def harm(coverage: float) -> Any:
        spread, risk = _spread_and_risk(market, coverage)
        return spread * risk

    def last(advantage: Callable[[float], Any], low: float, high: float) -> float:
        if advantage(high) >= 0 or advantage(low) <= 0:
            return high if advantage(high) >= 0 else low
        return brentq(lambda x: advantage(x).item(), low, high, xtol=1e-14)

    first = social_benefit(market, 0)
    peak = last(lambda x: returns_increase(market, x), 0, 1)
    if peak in (0, 1):
        return peak, peak, peak
    even = last(lambda x: 2 * harm(x / 2) - harm(x) - harm(0), peak, 1)
    level = last(lambda x: social_benefit(market, x) - first, peak, 1)
    return peak, even, min(even, level)


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def demand(market: MarketTerms, price: Any) -> Any:
    """Q = [S₀ + (ln(1 − c̃)/R₀ + I₀)/c̃]/θ as a share of S₀, where c̃ = P/(θH)."""
    risk = price / market.efficacy
    covered = 1 + (np.log1p(-risk) + market.seed) / (risk * market.reproduction)
    return market.position(np.where(market.saving(price) > 0, covered / market.efficacy, 0.0))


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def costless_monopoly(market: MarketTerms) -> Any:
    """The coverage at θ = 1 and c = 0. Where it is interior, the price is H(1 − 1/(R₀S₀))."""
    excess = market.reproduction - 1
    interior = 1 + (market.seed - np.log1p(excess)) / excess
    return np.where(excess <= np.expm1(market.seed), 1.0, interior)


def first_order_subsidy(market: MarketTerms, share: Any, first_best: Any) -> Any:
    """max(0, c − P − xP′/n) at the first best. With market power it often fails to attain it."""
    return np.maximum(market.cost - Values(market, first_best).marginal(share), 0.0)


def regime(market: MarketTerms) -> Any:
    """SR1: no sales. SR2: some buy. SR3: all buy under competition. SR4: and at full coverage a
    monopolist's marginal revenue covers its cost."""
    coverage = demand(market, market.cost)
    if (coverage < 1).all():
        return np.where(coverage > 0, "SR2", "SR1")
    pays = Values(market, market.last).marginal(1) >= market.cost
    return np.select([coverage == 0, coverage < 1, ~pays], ["SR1", "SR2", "SR3"], "SR4")


def _spread_and_risk(market: MarketTerms, coverage: Any) -> tuple[Any, Any]:
    spread = market.reproduction * (1 - market.efficacy * coverage)
    return spread, infection_risk(1.0, spread, market.seed)

"""The epidemic market with equal harm, in closed form (Goodkin-Gold et al., 2020, section 3)."""

import math
from collections.abc import Callable

from scipy.optimize import brentq

from vaxopt.analytic.final_size import infection_risk
from vaxopt.analytic.market_curve import Setting, Values


def social_benefit(market: Setting, coverage: float) -> float:
    """θHΦ/(1 − R₀S∞)."""
    spread, risk = _spread_and_risk(market, coverage)
    return market.efficacy * risk / (1 - spread * (1 - risk))


def returns_increase(market: Setting, coverage: float) -> float:
    """R₀(s + S∞) − 2, which is positive where each dose does more good than the last."""
    spread, risk = _spread_and_risk(market, coverage)
    return spread * (2 - risk) - 2


def increasing_returns(market: Setting) -> tuple[float, float, float]:
    """The coverage up to which returns increase, and those of one of two like regions up to which
    giving it everything beats an even split, and any split."""

    def harm(coverage: float) -> float:
        spread, risk = _spread_and_risk(market, coverage)
        return spread * risk

    def last(advantage: Callable[[float], float], low: float, high: float) -> float:
        if advantage(high) >= 0 or advantage(low) <= 0:
            return high if advantage(high) >= 0 else low
        return brentq(advantage, low, high, xtol=1e-14)

    first = social_benefit(market, 0)
    peak = last(lambda x: returns_increase(market, x), 0, 1)
    if peak in (0, 1):
        return peak, peak, peak
    even = last(lambda x: 2 * harm(x / 2) - harm(x) - harm(0), peak, 1)
    level = last(lambda x: social_benefit(market, x) - first, peak, 1)
    return peak, even, min(even, level)


def demand(market: Setting, price: float) -> float:
    """Q = [S₀ + (ln(1 − c̃)/R₀ + I₀)/c̃]/θ as a share of S₀, where c̃ = P/(θH)."""
    risk = price / market.efficacy
    if risk == 0 or not market.saving(price):
        return 0.0 if risk else 1.0
    covered = 1 + (math.log1p(-risk) + market.seed) / (risk * market.reproduction)
    return market.feasible(covered / market.efficacy)


def costless_monopoly(market: Setting) -> float:
    """The coverage at θ = 1 and c = 0. Where it is interior, the price is H(1 − 1/(R₀S₀))."""
    excess = market.reproduction - 1
    if excess <= math.expm1(market.seed):
        return 1.0
    return 1 + (market.seed - math.log1p(excess)) / excess


def first_order_subsidy(market: Setting, share: float, first_best: float) -> float:
    """max(0, c − P − xP′/n) at the first best. With market power it often fails to attain it."""
    return max(0.0, market.cost - float(Values(market, first_best).marginal(share)))


def regime(market: Setting) -> str:
    """SR1: no sales. SR2: some buy. SR3: all buy under competition. SR4: and at full coverage a
    monopolist's marginal revenue covers its cost."""
    if (coverage := demand(market, market.cost)) < 1:
        return "SR2" if coverage > 0 else "SR1"
    return "SR4" if Values(market, 1.0).marginal(1) >= market.cost else "SR3"


def _spread_and_risk(market: Setting, coverage: float) -> tuple[float, float]:
    spread = market.reproduction * (1 - market.efficacy * coverage)
    return spread, float(infection_risk(1.0, spread, market.seed))

"""The endemic market with equal harm, in closed form (Goodkin-Gold et al., 2020, section 2).

`share` is 1/n, or 0 under competition. There are no imports unless a function says so.
"""

import math

from vaxopt.analytic.market_curve import Setting


def first_best(market: Setting) -> float:
    """Below x₀ every dose is worth θH to society, so it is all or nothing."""
    return market.herd_coverage if market.saving(market.cost) else 0.0


def equilibrium(market: Setting, share: float, net_cost: float) -> float:
    """x = (1 − y)/θ, where ky² − (1 − 1/n)y − 1/n = 0 and k = (1 − c̃)R₀."""
    if not (k := market.saving(net_cost) * market.reproduction):
        return 0.0
    y = (1 - share + math.sqrt((1 - share) ** 2 + 4 * k * share)) / (2 * k)
    return market.feasible((1 - y) / market.efficacy)


def subsidy(market: Setting, share: float) -> float:
    """The least subsidy that attains the first best."""
    r0, efficacy, cost = market.reproduction, market.efficacy, market.cost
    if first_best(market) == 0:
        return 0.0
    if (left := (1 - efficacy) * r0) <= 1:
        return cost + efficacy * (r0 - 1) * share
    return max(0.0, cost - efficacy * (1 - 1 / left) + efficacy**2 * share * r0 / left**2)


def demand_with_imports(market: Setting, price: float) -> float:
    """θx = 1 − 1/(R₀(1 − Φ)) + φ/(μR₀Φ), at the risk Φ = P/(θH) that leaves buyers indifferent."""
    risk, safety = price / market.efficacy, market.saving(price)
    if risk == 0 or safety == 0:
        return 1.0 if safety else 0.0
    covered = 1 - (1 / safety - market.seed / risk) / market.reproduction
    return market.feasible(covered / market.efficacy)


def costless_monopoly_price(market: Setting) -> float:
    """An interior monopoly at c = 0 leaves Φ = 1 − 1/√R₀, with imports or without."""
    return market.efficacy * max(1 - 1 / math.sqrt(market.reproduction), 0.0)


def regime(market: Setting) -> str:
    """LR1: no disease. LR2: no sales. LR3: some buy. All buy under competition (LR4), or under
    monopoly too (LR5)."""
    if market.reproduction <= 1:
        return "LR1"
    k, left = market.saving(market.cost) * market.reproduction, 1 - market.efficacy
    return "LR2" if k <= 1 else "LR3" if k * left < 1 else "LR4" if k * left**2 < 1 else "LR5"

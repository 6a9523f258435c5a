"""The endemic market with equal harm, in closed form (Goodkin-Gold et al., 2020, section 2).

`share` is 1/n, or 0 under competition. There are no imports unless a function says so.
"""

from typing import Any

import numpy as np

from vaxopt.analytic.market_values import MarketTerms


def first_best(market: MarketTerms) -> Any:
    """Below x₀ every dose is worth θH to society, so it is all or nothing."""
    return np.where(market.saving(market.cost) > 0, market.most_coverage, 0.0)


@np.errstate(divide="ignore", invalid="ignore")
def equilibrium(market: MarketTerms, share: Any, net_cost: Any) -> Any:
    """x = (1 − y)/θ, where ky² − (1 − 1/n)y − 1/n = 0 and k = (1 − c̃)R₀."""
    k = market.saving(net_cost) * market.reproduction
    y = (1 - share + np.sqrt((1 - share) ** 2 + 4 * k * share)) / (2 * k)
    return market.position(np.where(k > 0, (1 - y) / market.efficacy, 0.0))


def subsidy(market: MarketTerms, share: Any) -> Any:
    """The least subsidy that attains the first best."""
    r0, efficacy, cost = market.reproduction, market.efficacy, market.cost
    left = np.maximum((1 - efficacy) * r0, 1)  # cases per case once everybody is vaccinated
    to_eradicate = cost + efficacy * (r0 - 1) * share
    to_cover_all = cost - efficacy * (1 - 1 / left) + efficacy**2 * share * r0 / left**2
    return np.where(left > 1, np.maximum(to_cover_all, 0), to_eradicate) * (first_best(market) > 0)


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def demand_with_imports(market: MarketTerms, price: Any) -> Any:
    """θx = 1 − 1/(R₀(1 − Φ)) + φ/(μR₀Φ), at the risk Φ = P/(θH) that leaves buyers indifferent."""
    risk, safety = price / market.efficacy, market.saving(price)
    covered = 1 - (1 / safety - market.seed / risk) / market.reproduction
    return market.position(covered / market.efficacy)


def costless_monopoly_price(market: MarketTerms) -> Any:
    """An interior monopoly at c = 0 leaves Φ = 1 − 1/√R₀, with imports or without."""
    return market.efficacy * np.maximum(1 - 1 / np.sqrt(market.reproduction), 0.0)


def regime(market: MarketTerms) -> Any:
    """LR1: no disease. LR2: no sales. LR3: some buy. All buy under competition (LR4), or under
    monopoly too (LR5)."""
    k, left = market.saving(market.cost) * market.reproduction, 1 - market.efficacy
    conditions = [market.reproduction <= 1, k <= 1, k * left < 1, k * left**2 < 1]
    return np.select(conditions, ["LR1", "LR2", "LR3", "LR4"], "LR5")

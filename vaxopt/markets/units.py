"""A solved point of the market, in the user's units."""

from typing import Any

from vaxopt.models.market import Endemic, Market
from vaxopt.models.market_curve import Curve, position_range


def coverage_at(market: Market, point: Curve) -> float:
    """Exact at the corners, which ranks only approach."""
    first, last = position_range(market)
    if point.position >= last:
        return market.most_coverage
    return float(point.coverage) if point.position > first else 0.0


def welfare_at(market: Market, loss: float) -> float:
    return market.base_welfare - market.pool * market.harm * float(loss)


def outcome_fields(market: Market, point: Curve, *, sold: bool = False) -> dict[str, Any]:
    """The fields that every outcome has. `sold`: the last buyer paid for the dose."""
    coverage = coverage_at(market, point)
    risk, private, external = float(point.risk), float(point.price), float(point.externality)
    if market.eradicable and coverage == market.most_coverage:
        risk = private = external = 0.0
    if market.harm_spread and coverage == 1 and not sold:
        private = 0.0  # the last person has nothing to lose

    prevalence = None
    if isinstance(market, Endemic):
        infections = market.turnover * (1 - market.efficacy * coverage) * risk
        prevalence = infections / (market.recovery_rate + market.turnover)
    return {
        "coverage": coverage,
        "quantity": market.pool * coverage,
        "infection_risk": risk,
        "prevalence": prevalence,
        "welfare": welfare_at(market, point.loss),
        "marginal_private_benefit": market.harm * private,
        "marginal_social_benefit": market.harm * (private + external),
        "marginal_externality": market.harm * external,
    }

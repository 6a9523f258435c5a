"""A market's demand and welfare in NumPy, for searches, starting points and plots.

Money is in units of harm, and quantities are shares of the pool. A *position* is the variable
that the models decide: coverage x or, with unequal harm, the last buyer's rank u = N⁻¹(x).
"""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from vaxopt.models.market import Endemic, Market
from vaxopt.numerics.arrays import Floats
from vaxopt.numerics.exposure import final_exposure, infections_slope

# Ranks end where a trillionth of the harm lies before them, and a billionth of the people after.
_FIRST_RANK, _LAST_RANK = -7.0, 6.0
_NODE_SPACING = 0.1
_UNIT_STEPS = np.linspace(0, 1, 96)


class Curve:
    """The market at one position, or at an array of them. Slopes are with respect to coverage.

    `state` is the variable of the disease's block. Without it, the block's equation is solved.
    At eradication, slopes are those from the left. `margin` (P − c) and `excess_loss` are counted
    from the market's baseline risk, so that they keep their digits where infection is near certain.
    """

    def __init__(self, market: Market, position: Any, state: Any = None) -> None:
        self.position = position
        efficacy, spread = market.efficacy, market.harm_spread
        self.coverage = ndtr(position) if spread else position
        self.state = disease_state(market, self.coverage) if state is None else state
        risk_of = _endemic_risk if isinstance(market, Endemic) else _epidemic_risk
        self.risk, slope, bend = risk_of(market, self.state)

        self.density = 1.0 + 0 * position  # coverage per unit of position
        harm_left = 1 - self.coverage  # the share of all harm that falls on those who do not buy
        self.price, self.price_slope = efficacy * self.risk, efficacy * slope
        self.price_bend = efficacy * bend
        if spread:
            self.density = np.exp(-position * position / 2) / np.sqrt(2 * np.pi)
            harm_left = ndtr(-spread - position)
            harm, fall = np.exp(-spread * (spread / 2 + position)), spread / self.density
            turn = (position - spread) / self.density
            self.price_bend -= fall * (2 * self.price_slope + turn * self.price)
            self.price_bend *= harm
            self.price_slope = harm * (self.price_slope - fall * self.price)
            self.price = harm * self.price

        exposed = 1 - efficacy + efficacy * harm_left
        self.externality = -slope * exposed
        self.social_benefit = self.price + self.externality
        self.loss = self.risk * exposed + market.relative_cost * self.coverage

        risk, price, cost = self.risk, self.price, market.excess_cost
        if market.baseline_risk:
            risk = -np.exp(-np.exp(self.state))
            price = efficacy * risk
        self.margin, self.margin_size = price - cost, abs(price) + abs(cost)
        self.excess_loss = risk * exposed + cost * self.coverage

    def marginal_revenue(self, share: float) -> Any:
        """P + xP′/n, for a firm with that `share` of the output."""
        return self.price + share * self.coverage * self.price_slope

    def marginal_revenue_slope(self, share: float) -> Any:
        return (1 + share) * self.price_slope + share * self.coverage * self.price_bend

    def revenue_size(self, share: float) -> Any:
        """The size of marginal revenue's terms, which sets its rounding error."""
        return self.price - share * self.coverage * self.price_slope


def disease_state(market: Market, coverage: Any) -> Any:
    """ln z in an epidemic. The odds of infection when endemic, or with imports their logarithm."""
    spread, seed = market.reproduction * (1 - market.efficacy * coverage), market.seed
    if not isinstance(market, Endemic):
        return np.log(final_exposure(spread, seed))
    if seed == 0:
        return np.maximum(spread - 1, 0)
    # The odds solve o² − (t + ι − 1)·o − ι = 0, which is linear in sinh(ln(o/√ι)).
    return np.log(seed) / 2 + np.arcsinh((spread - 1 + seed) / (2 * np.sqrt(seed)))


def _endemic_risk(market: Market, state: Any) -> tuple[Any, Any, Any]:
    """Φ, Φ′ and Φ″."""
    odds = np.exp(state) if market.seed else np.maximum(state, 0)
    imported, inverse = (market.seed / odds / odds, 1 / odds) if market.seed else (0.0, 0.0)
    slope = -market.efficacy * market.r0 / ((1 + odds) ** 2 * (1 + imported))
    bend = -2 * slope**2 * (1 + odds) * (1 - imported * inverse) / (1 + imported)
    return odds / (1 + odds), slope, bend


def _epidemic_risk(market: Market, state: Any) -> tuple[Any, Any, Any]:
    """Φ, Φ′ and Φ″."""
    exposure, reach = np.exp(state), market.efficacy * market.reproduction
    risk, per_person = -np.expm1(-exposure), infections_slope(exposure, np.asarray(market.seed))
    slope = -reach * per_person * np.exp(-exposure)
    return risk, slope, slope * (2 * slope + reach * per_person**2) / risk


def position_range(market: Market) -> tuple[float, float]:
    """The positions of no coverage and of the most coverage."""
    if not market.harm_spread:
        return 0.0, market.most_coverage
    first = _FIRST_RANK - market.harm_spread
    return first, min(max(float(ndtri(market.most_coverage)), first), _LAST_RANK)


def position_of(market: Market, coverage: float) -> float:
    """The position nearest to this coverage."""
    position = ndtri(coverage) if market.harm_spread else coverage
    return float(np.clip(position, *position_range(market)))


def scan_positions(market: Market) -> Floats:
    """Positions from end to end, close enough that every curve is nearly straight between two.

    The curves turn on the scale of their distance from the herd threshold, down to √seed. So the
    nodes are geometric about it, and also about both ends, where a basin can be very narrow.
    """
    first, last = position_range(market)
    if first == last:
        return np.array([first])
    most, reach = market.most_coverage, market.efficacy * market.reproduction
    herd, width = market.herd_coverage, min(np.sqrt(market.seed) or 0.3, 0.3) / reach
    width = max(width, 1e-9 / reach)

    ends = np.arcsinh((np.array([0, most]) - herd) / width)
    about_herd = herd + width * np.sinh(ends[0] + (ends[1] - ends[0]) * _UNIT_STEPS)
    about_ends = most / (1 + np.exp(16 - 32 * _UNIT_STEPS))
    fine = np.concatenate([about_herd.clip(0, most), about_ends])
    if market.harm_spread:
        fine = np.concatenate([ndtri(fine), first + (last - first) * _UNIT_STEPS])
    fine = np.sort(np.concatenate([fine.clip(first, last), [first, last]]))

    coverage = ndtr(fine) if market.harm_spread else fine
    margin = 1e-6 * most
    distance = np.arcsinh((coverage - herd) / width) + 2 * coverage / most
    distance += 0.15 * np.log((coverage + margin) / (most - coverage + margin))
    if market.harm_spread:
        distance += 0.5 * fine
    count = int((distance[-1] - distance[0]) / _NODE_SPACING) + 2
    nodes = np.interp(np.linspace(distance[0], distance[-1], count), distance, fine)
    nodes[0], nodes[-1] = first, last
    return nodes

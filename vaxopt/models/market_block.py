"""A market as a Pyomo block: how coverage sets the risk, the price and the loss of welfare.

The two epidemiologies differ only in the sub-block `disease`. Quantities are shares of the pool.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import pyomo.environ as pyo

from vaxopt.models.market import Epidemic, Market
from vaxopt.models.market_curve import disease_state

_Risks = tuple[Any, Any, Any]  # Φ, 1 − Φ and Φ′


@dataclass(frozen=True)
class Shape:
    """What decides a market's equations. Markets of one shape differ only in parameters."""

    epidemic: bool
    imports: bool
    unequal_harm: bool

    @classmethod
    def of(cls, market: Market) -> Self:
        epidemic = isinstance(market, Epidemic)
        return cls(epidemic, not epidemic and market.seed > 0, market.harm_spread > 0)


def parameter_values(market: Market, unit: float = 1.0) -> dict[str, float]:
    """The model's parameters, with money counted in `unit` times the harm."""
    values = {"efficacy": market.efficacy, "harm_spread": market.harm_spread}
    values |= {"harm": 1 / unit, "cost": market.relative_cost / unit, "baseline_risk": 0.0}
    if isinstance(market, Epidemic):
        r0 = market.reproduction / market.susceptible
        shares = {"infected": market.seed / r0, "susceptible": market.susceptible}
        return values | shares | {"r0": r0}
    # Without imports, a disease with R₀ < 1 is as absent as one with R₀ = 1.
    return values | {"r0": market.r0 if market.seed else max(market.r0, 1), "imports": market.seed}


def market_model(name: str, shape: Shape) -> pyo.ConcreteModel:
    """A model with the market's mutable parameters and its block, and no objective yet."""
    model = pyo.ConcreteModel(name)
    disease = ("infected", "susceptible") if shape.epidemic else ("imports",)
    for parameter in ("r0", "efficacy", "harm", "cost", "harm_spread", *disease):
        model.add_component(parameter, mutable(1.0))
    model.baseline_risk = mutable(0.0)  # see Market.baseline_risk
    model.scale = mutable(1.0)  # divides the objective
    declare_market(model, shape)
    return model


def mutable(value: float) -> pyo.Param:
    return pyo.Param(mutable=True, initialize=value, within=pyo.Reals)


def declare_market(block: pyo.Block, shape: Shape) -> None:
    """Add a coverage x to `block`, with what follows from it.

    price           P = θ·H(x)·Φ(x)
    loss            HΦ(1 − θG(x)) + cx, so that welfare is B − C·loss
    social_benefit  P − HΦ′(1 − θG(x))

    H(x) is the last buyer's harm, and G(x) the buyers' share of all harm. Φ is counted from the
    parameter `baseline_risk`, which is 0 unless the cost is counted from there too.
    """
    given = block.model()
    declare_buyers = _declare_unequal_buyers if shape.unequal_harm else _declare_equal_buyers
    last_harm, last_harm_slope, harm_left = declare_buyers(block, given)

    block.disease = pyo.Block()
    unprotected = 1 - given.efficacy * block.coverage
    if shape.epidemic:
        risk, escape, slope = _declare_outbreak(block.disease, given, unprotected)
    else:
        risk, escape, slope = _declare_steady_state(
            block.disease, given, unprotected, shape.imports
        )
    block.infection_risk = pyo.Expression(expr=risk)
    risk = (1 - given.baseline_risk) * risk - given.baseline_risk * escape

    worth = given.efficacy * given.harm
    exposed = given.harm * (1 - given.efficacy) + worth * harm_left
    block.price = pyo.Expression(expr=worth * last_harm * risk)
    block.price_slope = pyo.Expression(expr=worth * (last_harm * slope + last_harm_slope * risk))
    block.social_benefit = pyo.Expression(expr=block.price - slope * exposed)
    block.loss = pyo.Expression(expr=risk * exposed + given.cost * block.coverage)


def _declare_equal_buyers(block: pyo.Block, given: pyo.Block) -> tuple[Any, Any, Any]:
    block.coverage = pyo.Var()
    return 1, 0, 1 - block.coverage


def _declare_unequal_buyers(block: pyo.Block, given: pyo.Block) -> tuple[Any, Any, Any]:
    """Those with most to lose buy first. The variable is the last buyer's rank u = N⁻¹(x)."""
    block.rank = pyo.Var()
    block.coverage = pyo.Expression(expr=normal_cdf(block.rank))
    spread = given.harm_spread
    last_harm = pyo.exp(-spread * (spread / 2 + block.rank))
    slope = -spread * last_harm * math.sqrt(2 * math.pi) * pyo.exp(block.rank**2 / 2)
    return last_harm, slope, normal_cdf(-spread - block.rank)


def normal_cdf(u: Any) -> Any:
    """N(u) in smooth functions that Pyomo has, to rounding error for |u| ≤ 12.

    It is the midpoint rule, with its correction for the poles, on the integral
    erfc(y) = (y/π) ∫ exp(−y² − t²)/(y² + t²) dt. With a step of 1/2 the error is exp(−4π²).
    """
    y = -u / math.sqrt(2)
    square = y**2
    nodes = [(k + 0.5) / 2 for k in range(13)]
    integral = sum(math.exp(-t * t) / (t * t + square) for t in nodes)
    return y * pyo.exp(-square) * integral / (2 * math.pi) + 1 / (1 + pyo.exp(4 * math.pi * y))


def _declare_steady_state(
    disease: pyo.Block, given: pyo.Block, unprotected: Any, imports: bool
) -> _Risks:
    """Φ/(1 − Φ) = R₀(1 − θx)Φ + φ/μ, divided by the odds to remove the false root Φ = 0."""
    if imports:
        disease.log_odds = pyo.Var()
        odds = pyo.exp(disease.log_odds)
        imported, damping = given.imports / odds, 1 + given.imports / odds**2
    else:
        disease.odds = odds = pyo.Var()
        imported, damping = 0, 1
    disease.steady_state = pyo.Constraint(expr=given.r0 * unprotected / (1 + odds) + imported == 1)
    escape = 1 / (1 + odds)
    return odds * escape, escape, -given.efficacy * given.r0 * escape**2 / damping


def _declare_outbreak(disease: pyo.Block, given: pyo.Block, unprotected: Any) -> _Risks:
    """z = R₀(I₀ + sΦ), divided by z to remove the false root, and Φ′ = −θR₀S₀·Φ(1 − Φ)/(1 − R₀S∞).

    A tiny seed leaves a tiny z at the herd threshold, where a market often settles. So both are
    written in the remainder 1 − Φ/z, whose series takes over near 0, and nothing in them cancels.
    """
    disease.log_exposure = pyo.Var()
    z = pyo.exp(disease.log_exposure)
    risk, escape = 2 / (1 + 1 / pyo.tanh(z / 2)), pyo.exp(-z)  # Pyomo has no expm1
    series = z * (1 / 2 - z * (1 / 6 - z * (1 / 24 - z * (1 / 120 - z / 720))))
    away = pyo.tanh((100 * z) ** 2)
    remainder = away * (1 - risk / z) + (1 - away) * series

    reproduction, seed = given.r0 * given.susceptible, given.r0 * given.infected
    spread = reproduction * unprotected
    disease.final_size = pyo.Constraint(expr=spread - 1 + seed / z - spread * remainder == 0)
    fading = (z * (risk - remainder) + seed * escape) / risk
    return risk, escape, -given.efficacy * reproduction * risk * escape / fading


def variables_of(block: pyo.Block) -> tuple[Any, Any]:
    """The block's position and the state of its disease, as `Curve` takes them."""
    (state,) = block.disease.component_data_objects(pyo.Var)
    return block.rank if hasattr(block, "rank") else block.coverage, state


def place(block: pyo.Block, market: Market, low: float, start: float, high: float) -> None:
    """Bound the block's position, and start it on the true branch of the disease's equation."""
    position, state = variables_of(block)
    position.bounds = float(low), float(high)
    position.set_value(float(start), skip_validation=True)
    state.set_value(float(disease_state(market, block.coverage())))

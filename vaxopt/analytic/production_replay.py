"""Any path of production, replayed by an adaptive integrator."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import expit, log_expit

from vaxopt.analytic.campaign import ExactCampaign, PandemicLike, log_odds_at_first_dose
from vaxopt.numerics.arrays import Floats

_E_FOLDS = 30


def replay(pandemic: PandemicLike, edges: Floats, production: Floats) -> ExactCampaign:
    """Produce at `production[k]` from `edges[k]` to `edges[k + 1]`, and at no other time.

    `edges` are times since τ. The shares run forward into the far future, and the price runs back
    from there. Inside, time is in units of 1/β, and people in multiples of all who get a dose.
    """
    beta, lag = pandemic.transmission_rate, pandemic.production_lag
    discount, firm_discount = pandemic.discount_rate / beta, pandemic.firm_discount_rate / beta
    log_odds, vaccinated = log_odds_at_first_dose(pandemic), float(np.diff(edges) @ production)

    def forward(time: float, state: Floats, rate: float) -> list[float]:
        log_infected, given, averted = state[:3]
        unchecked = expit(-log_odds - time)
        return [
            unchecked + vaccinated * (averted - given),
            rate,
            averted * unchecked + math.exp(log_infected) * (given - averted),  # of Ī − I
            discount * averted * math.exp(-discount * time),
            rate * math.exp(-discount * time),
            rate * math.exp(-firm_discount * time),
        ]

    def backward(time: float, state: Floats, rate: float, path: Any) -> list[float]:
        price, infected = state[0], math.exp(path(time)[0])
        sales = rate * price * math.exp(-firm_discount * time)
        return [(infected + discount) * price - infected, -sales]

    state = np.array([log_expit(log_odds + beta * edges[0]), 0, 0, 0, 0, 0])
    # Infections end at the rate 1 − V at the least, and count for less at the rate δ.
    far = beta * edges[-1] + (_E_FOLDS - 2 * state[0]) / (max(1 - vaccinated, 0) + discount)
    times, rates = np.append(beta * edges, far), np.append(production / beta / vaccinated, 0)
    phases = []
    for first, last, rate in zip(times[:-1], times[1:], rates, strict=True):
        solved = _integrate(forward, (first, last), state, rate)
        state = solved.y[:, -1]
        phases.append(((last, first), rate, solved.sol))
    log_infected, _, averted, saved, doses, firm_doses = state
    saved += averted * math.exp(-discount * far)

    returns = [np.array([1 / (1 + discount * math.exp(-log_infected)), 0])]
    for span, rate, path in reversed(phases):
        returns.append(_integrate(backward, span, returns[-1], rate, path).y[:, -1])
    (first_price, revenue), last_price = returns[-1], returns[1][0]

    money = pandemic.income / pandemic.discount_rate
    people = vaccinated * math.exp(-pandemic.discount_rate * lag)
    firm_people = vaccinated * math.exp(-pandemic.firm_discount_rate * lag)
    outcome = {
        "campaign_end": lag + edges[-1],
        "vaccinated": vaccinated,
        "first_price": money * first_price,
        "last_price": money * last_price,
        "revenue": money * firm_people * revenue,
        "firm_doses": firm_people * firm_doses,
        "income_saved": money * people * saved,
        "doses": people * doses,
    }
    return ExactCampaign(**{name: np.array([value]) for name, value in outcome.items()})


def _integrate(
    rates: Callable[..., list[float]], span: tuple[float, float], start: Floats, *given: Any
) -> Any:
    # Averted infections start tiny and then grow with the epidemic: only relative error will do.
    return solve_ivp(
        rates, span, start, "DOP853", dense_output=True, args=given, rtol=1e-12, atol=1e-30
    )

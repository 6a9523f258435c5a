"""The benchmarks of a fixed-rate plant, from the error-function solution."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import quad
from scipy.special import erf, expit

import vaxopt as vx
from vaxopt.analytic.campaign import fixed_rate, log_odds_at_first_dose
from vaxopt.analytic.capacity import Accounts

OBJECTIVES = {"planner": "expected_welfare_gain", "monopolist": "expected_profit"}


def plant(pandemic: vx.Pandemic, capacity: ArrayLike) -> dict:
    figures = Accounts(pandemic).figures(capacity, fixed_rate(pandemic, capacity))
    return {name: values.squeeze() for name, values in figures.items()}


def best_plant(pandemic: vx.Pandemic, investor: str, **subsidies: float) -> dict[str, float]:
    """A scan of capacity that closes in on its best point."""
    accounts, objective = Accounts(pandemic, **subsidies), OBJECTIVES[investor]
    capacity = np.geomspace(1e-4, 10, 21)
    for _ in range(6):
        figures = accounts.figures(capacity, fixed_rate(pandemic, capacity))
        best = figures[objective].argmax()
        found = {"capacity": capacity[best]} | {name: v[best] for name, v in figures.items()}
        capacity = capacity[best] * (capacity[1] / capacity[0]) ** np.linspace(-1, 1, 17)
    return found if found[objective] > 0 else dict.fromkeys(found, 0.0)


def moment(pandemic: vx.Pandemic, capacity: float, time: float) -> dict[str, float]:
    """The shares and the price at one time of the campaign.

    With t from the first dose and A = β(t − ut²/2),  I = e^A / (1/I(τ) + β∫e^A). The price is the
    discounted loss that a susceptible person expects, whose chance of escaping so far is I/e^A.
    """
    beta, delta, lag = pandemic.transmission_rate, pandemic.discount_rate, pandemic.production_lag
    outcome, now, k = fixed_rate(pandemic, capacity), time - lag, np.sqrt(beta / (2 * capacity))

    def escaped(t: float) -> float:
        integral = np.sqrt(np.pi) * k * np.exp(k * k) * (erf(k) - erf(k * (1 - capacity * t)))
        return 1 / (1 / expit(log_odds_at_first_dose(pandemic)) + integral)

    def infected(t: float) -> float:
        return np.exp(beta * t * (1 - capacity * t / 2)) * escaped(t)

    def weight(t: float) -> float:
        return escaped(t) / escaped(now) * np.exp(-delta * (t - now))

    end = outcome.campaign_end.item() - lag
    caught = quad(lambda t: beta * infected(t) * weight(t), now, end)[0]
    return {
        "infected": infected(now),
        "vaccinated": capacity * now,
        "susceptible": 1 - infected(now) - capacity * now,
        "price": pandemic.income / delta * caught + outcome.last_price.item() * weight(end),
    }


def unchecked_loss(pandemic: vx.Pandemic) -> float:
    """The expected income lost with no vaccine: α/(α + δ)·∫ w Ī e^(−δt) dt."""
    beta, delta, first = pandemic.transmission_rate, pandemic.discount_rate, pandemic.infected
    log_odds = np.log(first / (1 - first))

    def newly_infected(t: float) -> float:
        return beta * expit(log_odds + beta * t) * expit(-log_odds - beta * t) * np.exp(-delta * t)

    cases = first + quad(newly_infected, 0, (40 - log_odds) / beta)[0]
    return cases * pandemic.income / delta / (1 + delta / pandemic.outbreak_rate)

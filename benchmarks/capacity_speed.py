"""`optimal_capacity`, its benchmark included, beside SciPy: `solve_ivp` in a scan and a search."""

import math
import warnings

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.optimize import minimize_scalar
from scipy.special import expit

import vaxopt as vx
from benchmarks.harness import faster, in_turns
from benchmarks.random_pandemics import INVESTORS, random_pandemic

OBJECTIVES = {"planner": "expected_welfare_gain", "monopolist": "expected_profit"}

# The rival scans coarsely and cheaply, and is accurate only where it matters.
POINTS_PER_DECADE = 4
SMALLEST = 1e-4  # in units of β·S(τ)
SCAN_TOLERANCE, SEARCH_TOLERANCE = 1e-4, 1e-8


def scipy_optimal_capacity(pandemic, investor="planner"):
    """The capacity and the investor's objective, the latter to about 1e-6."""
    objective, unit, affordable = scipy_objective(pandemic, investor)
    decades = math.log10(affordable / (SMALLEST * unit))
    if decades <= 0:
        return 0.0, 0.0
    logs = np.log(np.geomspace(SMALLEST * unit, affordable, 2 + int(POINTS_PER_DECADE * decades)))
    top = int(np.argmax([objective(math.exp(each), SCAN_TOLERANCE) for each in logs]))
    found = minimize_scalar(
        lambda log: -objective(math.exp(log), SEARCH_TOLERANCE),
        bounds=(logs[max(top - 1, 0)], logs[min(top + 1, len(logs) - 1)]),
        method="bounded",
        options={"xatol": 1e-3},
    )
    capacity = pandemic.transmission_rate * math.exp(found.x)
    return (capacity, -found.fun) if found.fun < 0 else (0.0, 0.0)


def scipy_objective(pandemic, investor):
    """The objective as a function of u/β and a tolerance; S(τ); and the largest u/β that can pay.

    One forward pass gives either objective, with no backward pass for the price: revenue is
    ∫ I K + K(T) p(T), where K̇ = u e^(−ρt) − (I + δ) K.
    """
    beta, planner = pandemic.transmission_rate, investor == "planner"
    own_rate = pandemic.discount_rate if planner else pandemic.firm_discount_rate
    discount, own = pandemic.discount_rate / beta, own_rate / beta
    log_odds = math.log(pandemic.infected / (1 - pandemic.infected))
    log_odds += beta * pandemic.production_lag
    infected, susceptible = float(expit(log_odds)), float(expit(-log_odds))
    loss = pandemic.income / pandemic.discount_rate
    chance = pandemic.outbreak_rate / (pandemic.outbreak_rate + own_rate)
    chance *= math.exp(-own_rate * pandemic.production_lag)

    def unchecked(t):
        return expit(log_odds + t) * expit(-log_odds - t) * math.exp(-discount * t)

    def infections(t, y, u):
        new = y[0] * y[1]
        return new, -new - u, new * math.exp(-discount * t)

    def sales(t, y, u):
        sick, healthy, buyers, _ = y.tolist()
        new = sick * healthy
        return new, -new - u, u * math.exp(-own * t) - (sick + discount) * buyers, sick * buyers

    def nobody_left(t, y, u):
        return y[1]

    nobody_left.terminal = True
    horizon = 30 + max(-log_odds, 0)
    baseline = quad(unchecked, 0, horizon, epsabs=0, epsrel=1e-9)[0] if planner else 0
    rates, start = (infections, [0]) if planner else (sales, [0, 0])

    def objective(u, tolerance):
        solved = solve_ivp(
            rates,
            (0, 1.01 * susceptible / u),
            [infected, susceptible, *start],
            "DOP853",
            events=nobody_left,
            args=(u,),
            rtol=tolerance,
            atol=tolerance * np.array([infected, *[min(u, susceptible)] * (1 + len(start))]),
        )
        end, y = solved.t[-1], solved.y[:, -1]
        gain = baseline - y[2] if planner else y[3] + y[2] * y[0] / (y[0] + discount)
        doses = -u * math.expm1(-own * end) / own if own else u * end
        plant = pandemic.fixed_cost + pandemic.capacity_cost * (beta * u) ** pandemic.cost_exponent
        return chance * (loss * gain - pandemic.production_cost * doses) - plant

    most = chance * loss * susceptible
    return (
        objective,
        susceptible,
        (most / pandemic.capacity_cost) ** (1 / pandemic.cost_exponent) / beta,
    )


def vaxopt_optimal_capacity(pandemic, investor="planner"):
    result = vx.optimal_capacity(pandemic, investor=investor)
    return result.capacity, getattr(result, OBJECTIVES[investor])


def objectives(solve, cases):
    warnings.simplefilter("ignore", vx.VaxoptWarning)
    return np.array([solve(*case)[1] for case in cases])


def rows():
    sweden = [(vx.Pandemic.preset("sweden"), investor) for investor in INVESTORS]
    drawn = [(random_pandemic(seed), investor) for seed in range(30) for investor in INVESTORS]
    for work, cases, repeats in (
        ("base case, first call", sweden[:1], 1),
        ("base case, both investors, compiled", sweden, 10),
        ("30 random pandemics, both investors, compiled", drawn, 3),
    ):
        solvers = vaxopt_optimal_capacity, scipy_optimal_capacity
        ours, theirs = in_turns([(objectives, solve, cases) for solve in solvers], repeats)
        gap = np.max(np.abs(ours.value - theirs.value) / np.maximum(ours.value, 1e-300))
        quality = f"objectives agree to {gap:.0e}"
        yield faster(f"`optimal_capacity`: {work}", ours, "SciPy", theirs, None, quality)

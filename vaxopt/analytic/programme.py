"""Closed forms for an epidemic in regions by age groups. They take the user's own numbers.

Arrays are regions × ages, and shares are of each group. `contacts[a, b]` is the contacts of one
person of age a with age b. Each row of `flows` is divided by its sum.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from vaxopt.numerics.arrays import Floats


def exposure_matrix(
    r0: ArrayLike, susceptibility: Floats, contacts: Floats, flows: Floats
) -> Floats:
    """K: the exposure of each group if all of another were infected. `r0` is by region."""
    by_age = susceptibility[:, None] * contacts
    by_region = np.reshape(r0, (-1, 1)) * flows / flows.sum(axis=1, keepdims=True)
    return np.kron(by_region, by_age / np.abs(np.linalg.eigvals(by_age)).max())


def final_infections(exposure: Floats, susceptible: Floats, seeds: Floats) -> Floats:
    """s·(1 − e^(−z)), where z = K·(seeds + s·(1 − e^(−z))), whatever the latent period.

    `seeds` are the shares exposed or infectious at the start. Iteration from above falls to the
    largest root.
    """
    s = infected = susceptible.ravel()
    for _ in range(100_000):
        before, infected = infected, -s * np.expm1(-exposure @ (seeds.ravel() + infected))
        if np.all(before - infected <= 1e-14 * infected):
            break
    return infected.reshape(susceptible.shape)


def growth_rate(
    exposure: Floats, susceptible: Floats, infectious_days: float, latent_days: float
) -> float:
    """The early growth a day: the root r of (1 + rL)(1 + rD) = the leading eigenvalue of s·K."""
    reproduction = np.abs(np.linalg.eigvals(susceptible.reshape(-1, 1) * exposure)).max()
    both, product = infectious_days + latent_days, infectious_days * latent_days
    excess = reproduction - 1
    return float(2 * excess / (both + np.sqrt(both**2 + 4 * product * excess)))


def infections_with_lasting_protection(
    exposure: Floats,
    susceptible: Floats,
    infected: Floats,
    infectious_days: float,
    days: Floats,
    protected: Floats,
) -> Floats:
    """The share infected by the last of `days`, with no latency and an all-or-nothing vaccine.

    The susceptible are S₀·e^(−z)·(1 − p) exactly, with p = e₁c₁ + (e₂ − e₁)c₂. `protected` has p
    on each of `days`, and it is linear between them.
    """

    def rates(day: float, state: Floats, k: int) -> Floats:
        z, infectious, _ = state.reshape(3, -1)
        along = (day - days[k]) / (days[k + 1] - days[k])
        p = ((1 - along) * protected[k] + along * protected[k + 1]).ravel()
        hazard = exposure @ infectious / infectious_days
        new = hazard * susceptible.ravel() * np.exp(-z) * (1 - p)
        return np.concatenate([hazard, new - infectious / infectious_days, new])

    state = np.outer([0, 1, 0], infected).ravel()
    for k in range(len(days) - 1):
        run = solve_ivp(rates, days[k : k + 2], state, "LSODA", args=(k,), rtol=1e-11, atol=1e-15)
        state = run.y[:, -1]
    return state.reshape(3, *infected.shape)[2]

"""The epidemic of a vaccination programme: regions by age groups, with one shot or two.

A group is a region r and an age group a, and every compartment is a share of it. Its hazard is

    λ(r, a) = β(r, a) · k(t) · Σ M(r, r′) · C(a, b) · I(r′, b),      β = R₀ · σ / (D · ρ)

where ρ is the spectral radius of diag(σ)·C. Compartments end in the number of shots had.
"""

from typing import Any

import casadi as ca
import numpy as np

from vaxopt.errors import InputError
from vaxopt.models.disease import Disease
from vaxopt.models.dynamics.declaration import Dynamics
from vaxopt.models.population import Population
from vaxopt.models.vaccine import Protection, Vaccine
from vaxopt.numerics.arrays import Floats


def declare_dynamics(people: Population, disease: Disease, vaccine: Vaccine) -> Dynamics:
    """`infections` counts every infection, and `harmful_infections` each by its relative harm."""
    beta = transmission_rates(people, disease, vaccine)
    model = Dynamics(people.shape, lambda infectious: _hazard(people, beta, infectious))
    model.compartment("infections")
    model.compartment("harmful_infections")

    exposed, susceptible = at_the_start(people, disease)
    course = vaccine.protections()
    for j, protection in enumerate([None, *course]):
        had = (j == 0) * (1 - people.vaccinated) + (j == len(course)) * people.vaccinated
        model.compartment(f"had_{j}_shots", start=had)
        model.compartment(f"exposed_{j}", stage="exposed", start=had * exposed)
        model.compartment(
            f"infectious_{j}", stage="infectious", start=had * people.infected, infectiousness=1
        )
        model.compartment(f"recovered_{j}", stage="recovered", start=had * people.recovered)
        if disease.latent_days:
            model.flow(f"exposed_{j}", f"infectious_{j}", rate=1 / disease.latent_days)
        model.flow(f"infectious_{j}", f"recovered_{j}", rate=1 / disease.infectious_days)

        takes = 0 if protection is None else protection.take
        model.compartment(
            f"susceptible_{j}", stage="susceptible", start=had * susceptible * (1 - takes)
        )
        _infect(model, f"susceptible_{j}", j, disease, protection)
        if protection:
            model.compartment(f"protected_{j}", stage="protected", start=had * susceptible * takes)
            model.compartment(f"waned_{j}", stage="susceptible")
            _infect(model, f"protected_{j}", j, disease, protection, protection.relative_hazard)
            _infect(model, f"waned_{j}", j, disease, protection)
            if vaccine.waning_days:
                model.flow(f"protected_{j}", f"waned_{j}", rate=1 / vaccine.waning_days)
            _vaccinate(model, j, protection)
    return model


def _infect(
    model: Dynamics,
    source: str,
    j: int,
    disease: Disease,
    protection: Protection | None,
    relative_hazard: float = 1,
) -> None:
    """An infection that spreads less, by τ, is one that does not spread at all with chance τ."""
    silent = protection.transmission_reduction if protection else 0
    harmless = protection.harm_reduction if protection else 0
    first_stage = "exposed" if disease.latent_days else "infectious"
    model.infection(
        source,
        {f"{first_stage}_{j}": 1 - silent, f"recovered_{j}": silent},
        relative_hazard=relative_hazard,
        counts={"infections": 1, "harmful_infections": 1 - harmless},
    )


def _vaccinate(model: Dynamics, j: int, protection: Protection) -> None:
    """Shot j goes evenly to all who have had one fewer, whatever their past infections."""
    model.shot(due=f"had_{j - 1}_shots")
    model.vaccination(j, f"had_{j - 1}_shots", {f"had_{j}_shots": 1})
    for stage in ("exposed", "infectious", "recovered"):
        model.vaccination(j, f"{stage}_{j - 1}", {f"{stage}_{j}": 1})
    boost = protection.boost
    model.vaccination(
        j, f"susceptible_{j - 1}", {f"protected_{j}": boost, f"susceptible_{j}": 1 - boost}
    )
    if j > 1:
        for stage in ("protected", "waned"):
            model.vaccination(j, f"{stage}_{j - 1}", {f"protected_{j}": 1})


def _hazard(people: Population, beta: Floats, infectious: Any) -> Any:
    met = ca.reshape(infectious, *people.shape[::-1])  # ages × regions
    if people.flows is not None:
        met = met @ _matrix(people.flows.T)
    return ca.DM(beta.ravel()) * ca.vec(_matrix(people.contacts) @ met)


def _matrix(values: Floats) -> ca.DM:
    """CasADi's dense product is the quicker one, unless most entries are 0."""
    return ca.DM(values) if np.mean(values > 0) > 0.3 else ca.sparsify(ca.DM(values))


def at_the_start(people: Population, disease: Disease) -> tuple[Floats, Floats]:
    """The shares who are exposed, and who have never been infected."""
    exposed = people.exposed
    if exposed is None:
        exposed = people.infected * disease.latent_days / disease.infectious_days
    elif not disease.latent_days and exposed.any():
        raise InputError(
            "Some people are given as exposed, but latent_days is 0. Give the days from infection "
            "to being infectious, or count these people as infected."
        )
    susceptible = 1 - people.infected - exposed - people.recovered
    if susceptible.min() < -1e-12:
        region, age = np.unravel_index(susceptible.argmin(), people.shape)
        raise InputError(
            f"In {people.regions[region]}, age group {people.ages[age]}, the shares infected, "
            f"exposed and recovered add up to {1 - susceptible.min():.4g}, which is more than 1. "
            "Unless given, exposed is infected × latent_days / infectious_days."
        )
    return exposed, np.maximum(susceptible, 0)


def transmission_rates(people: Population, disease: Disease, vaccine: Vaccine) -> Floats:
    """β. With `rt`, ρ allows for the immunity that each region has today."""
    weights, reproduction = people.susceptibility, people.r0
    if reproduction is None:
        full, reproduction = vaccine.protections()[-1], people.rt
        blocked = full.efficacy + (1 - full.efficacy) * full.transmission_reduction
        weights = weights * at_the_start(people, disease)[1] * (1 - people.vaccinated * blocked)
    assert reproduction is not None
    radius = spectral_radii(weights, people.contacts)
    if (stuck := (radius <= 1e-12 * people.contacts.max()) & reproduction.any(axis=1)).any():
        raise InputError(
            f"In {people.regions[stuck.argmax()]} no susceptible people meet each other, so its "
            "reproduction number cannot be above 0. Check its immunity, and the contacts."
        )
    radius = np.where(radius > 0, radius, 1)[:, None]
    return reproduction * people.susceptibility / (disease.infectious_days * radius)


def spectral_radii(weights: Floats, contacts: Floats) -> Floats:
    """That of diag(w)·C, for each region's row w of weights."""
    return np.abs(np.linalg.eigvals(weights[:, :, None] * contacts)).max(axis=1)

"""What a given plant achieves, and which plant an investor builds."""

from typing import Any

import pandas as pd

from vaxopt.capacity.checks import against_analytic_optimum, against_error_function, against_replay
from vaxopt.capacity.flexible import best_flexible, flat_out_is_best
from vaxopt.capacity.plans import Plan, plan_at
from vaxopt.capacity.results import Campaign, OptimalCapacity
from vaxopt.capacity.search import LARGEST, best_fixed_rate, capacity_unit
from vaxopt.errors import InputError, check_choice, warn
from vaxopt.models.investment import INVESTORS, Investment, Investor
from vaxopt.models.pandemic import Pandemic
from vaxopt.ranges import NON_NEGATIVE, SHARE, Range
from vaxopt.results.evidence import SolverReport
from vaxopt.solvers.backend import BackendName, choose_backend

_CAPACITY_PER_TRANSMISSION = Range(1e-20, 1e20)


def campaign(pandemic: Pandemic, *, capacity: float, backend: BackendName = "auto") -> Campaign:
    """The campaign of a plant that runs flat out from τ until nobody is susceptible, at T.

        İ = β S I,   S = 1 − I − u (t − τ),   S(T) = 0
        ṗ = (βI + δ) p − βI·w/δ,              p(T) = (w/δ)·βI(T)/(βI(T) + δ)

    `capacity`, u, is the share of the population vaccinated per unit of time (Forslid and Herzing,
    2010).
    """
    investment = Investment(checked(pandemic))
    capacity = NON_NEGATIVE.check("capacity", capacity)
    if capacity:
        scaled = capacity / pandemic.transmission_rate
        _CAPACITY_PER_TRANSMISSION.check("capacity / transmission_rate", scaled)
        plan = plan_at(investment, scaled, backend)
    else:
        chosen = choose_backend(backend, preferred="casadi")
        plan = Plan.nothing(SolverReport(chosen, "Nothing_To_Solve", 0, 0.0))
    found = _in_user_units(investment, plan)
    found["capacity"] = capacity  # as given, with no rounding from the change of units
    result = Campaign(
        **found,
        optimality="global",
        benchmark=against_error_function(investment, plan, found),
        inputs={"pandemic": pandemic, "capacity": capacity},
    )
    if caveat := result.caveat():
        warn(caveat)
    return result


def optimal_capacity(
    pandemic: Pandemic,
    *,
    investor: Investor = "planner",
    flexible: bool = False,
    capital_subsidy: float = 0.0,
    dose_subsidy: float = 0.0,
    backend: BackendName = "auto",
) -> OptimalCapacity:
    """The plant that the "planner" or the "monopolist" builds, which may be none.

        planner:     max α/(α + δ)·G(u) − C(u)
        monopolist:  max α/(α + ρ)·P(u) − C(u)

    With `flexible`, the investor also commits to a path 0 ≤ u(t) ≤ capacity, and may stop with
    people still susceptible. The firm is paid the share `capital_subsidy` of the plant's cost, and
    `dose_subsidy` on top of the price; both count in its profit and not in welfare.
    """
    check_choice("investor", investor, INVESTORS)
    if not isinstance(flexible, bool):
        raise InputError(f"flexible must be True or False, not {flexible!r}.")
    subsidies = {
        "capital_subsidy": SHARE.check("capital_subsidy", capital_subsidy),
        "dose_subsidy": Range(0, 1e60).check("dose_subsidy", dose_subsidy),
    }
    if investor == "planner" and any(subsidies.values()):
        raise InputError("A subsidy does not move the planner. Use investor='monopolist'.")
    investment = Investment(checked(pandemic), investor, **subsidies)

    plan = best_fixed_rate(investment, backend)
    if flexible:
        plan = best_flexible(investment, plan, backend)
    if plan.capacity > LARGEST / 2 * capacity_unit(investment):
        raise InputError(
            f"Capacity is so cheap that the {investor} would build without limit. "
            "Raise capacity_cost or cost_exponent."
        )
    found = _in_user_units(investment, plan)
    compare = against_replay if flexible else against_analytic_optimum
    result = OptimalCapacity(
        **found,
        investor=investor,
        flexible=flexible,
        optimality="local" if flexible and not flat_out_is_best(investment) else "global",
        benchmark=compare(investment, plan, found),
        inputs={"pandemic": pandemic, "investor": investor, "flexible": flexible, **subsidies},
    )
    if caveat := result.caveat():
        warn(caveat)
    return result


def checked(pandemic: object) -> Pandemic:
    if not isinstance(pandemic, Pandemic):
        raise InputError(f"pandemic must be a vaxopt.Pandemic, not {type(pandemic).__name__}.")
    return pandemic


def _in_user_units(investment: Investment, plan: Plan) -> dict[str, Any]:
    """The fields that every `Campaign` has."""
    rate, shares = investment.pandemic.transmission_rate, plan.shares
    profit, welfare = investment.profit, investment.welfare
    time = investment.pandemic.production_lag + plan.time / rate
    price = investment.loss_per_infection * plan.price
    paths = {
        "susceptible": shares.susceptible.clip(0),
        "infected": shares.infected,
        "vaccinated": shares.vaccinated,
        "infected_without_vaccine": shares.infected + shares.averted,
        "production": rate * plan.production,
        "price": price,
    }
    built = plan.capacity > 0
    return {
        "capacity": rate * plan.capacity,
        "campaign_start": float(time[0]) if built else None,
        "campaign_end": float(time[-1]) if built else None,
        "vaccinated": float(shares.vaccinated[-1]) if built else 0.0,
        "first_price": float(price[0]) if built else None,
        "last_price": float(price[-1]) if built else None,
        "plant_cost": welfare.plant_cost(plan.capacity),
        "producer_surplus": profit.surplus(plan.flows),
        "social_gain": welfare.surplus(plan.flows),
        "expected_profit": profit.expected(plan.capacity, plan.flows),
        "expected_welfare_gain": welfare.expected(plan.capacity, plan.flows),
        "paths": pd.DataFrame(paths, index=pd.Index(time, name="time")),
        "solver": plan.solver,
        "_investment": investment,
    }

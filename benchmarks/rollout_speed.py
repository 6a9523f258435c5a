"""`rollout` beside CasADi's Opti with daily multiple shooting, and on larger problems."""

import contextlib

import casadi as ca
import numpy as np
import pandas as pd

import vaxopt as vx
from benchmarks.allocation_speed import random_case
from benchmarks.harness import faster, measure, row
from tests.real_data import DATA
from vaxopt.allocation.baselines import baseline_rules
from vaxopt.allocation.over_time.problem import RolloutProblem
from vaxopt.allocation.over_time.replay import following, replay
from vaxopt.inputs.deliveries import Deliveries

SETTINGS = {"efficacy": 0.9, "infectious_days": 5, "max_daily_share": 0.01}
CAP_SECONDS = 600


def collocation(table, deliveries, mixing):
    result = vx.rollout(
        table, deliveries=deliveries, mixing=mixing, time_limit=CAP_SECONDS, **SETTINGS
    )
    return result.infections, result.solver.status


def opti(table, deliveries, mixing):
    """One RK4 step a day, states in shares, from a simulated pro rata plan; IPOPT's defaults."""
    supply = Deliveries.checked(deliveries, period_days=7, periods=None)
    problem = RolloutProblem.checked(
        table, supply, mixing=mixing, screening=True, max_coverage=1, **SETTINGS
    )
    regions, count, weeks = problem.regions, len(problem.regions), len(deliveries)
    contact, s0 = ca.DM(regions.r0[:, None] * problem.mixing), ca.DM(regions.susceptible)
    weight, period = ca.DM(regions.population / regions.population.mean()), problem.infectious_days

    def susceptible(exposure, coverage):
        return s0 * (1 - SETTINGS["efficacy"] * coverage) * ca.exp(-exposure)

    def rates(state, dosing):
        exposure, infectious, coverage, _ = ca.vertsplit(state, count)
        hazard = contact @ infectious / period
        ill = hazard * susceptible(exposure, coverage)
        return ca.vertcat(hazard, ill - infectious / period, dosing * ca.exp(exposure) / s0, ill)

    x, u = ca.MX.sym("x", 3 * count), ca.MX.sym("u", count)
    start = ca.vertcat(x, ca.MX.zeros(count))
    k1 = rates(start, u)
    k2 = rates(start + k1 / 2, u)
    k3 = rates(start + k2 / 2, u)
    end = start + (k1 + 2 * k2 + 2 * k3 + rates(start + k3, u)) / 6
    day = ca.Function("day", [x, u], [end[: 3 * count], ca.dot(weight, end[3 * count :])])

    model = ca.Opti()
    states, doses = model.variable(3 * count, 7 * weeks + 1), model.variable(count, weeks)
    further = model.variable(count)
    reached, ill = day.map(7 * weeks)(states[:, :-1], doses[:, np.repeat(range(weeks), 7)] / 7)
    exposure, infectious, coverage = ca.vertsplit(states[:, -1], count)
    later = susceptible(exposure, coverage) * (1 - ca.exp(-further))
    model.minimize(ca.sum2(ill) + ca.dot(weight, later))
    model.subject_to(states[:, 0] == np.r_[np.zeros(count), regions.infected, np.zeros(count)])
    model.subject_to(states[:, 1:] == reached)
    model.subject_to([further == contact @ (infectious + later), further >= 0, coverage <= 1])
    model.subject_to(model.bounded(0, ca.vec(doses), 7 * SETTINGS["max_daily_share"]))
    model.subject_to(
        ca.cumsum(doses.T @ weight) <= supply.doses.cumsum() / regions.population.mean()
    )

    pro_rata = baseline_rules(regions)["pro_rata"]
    guess = replay(problem, lambda _, most, stock: pro_rata(0 * most, most, stock))
    paths = guess.states(np.arange(7.0 * weeks + 1))
    model.set_initial(states, np.vstack([paths[k] for k in ("exposure", "infectious", "coverage")]))
    model.set_initial(doses, (guess.doses / regions.population).T)
    model.set_initial(further, guess.further_exposure)
    model.solver(
        "ipopt",
        {"print_time": False},
        {"print_level": 0, "sb": "yes", "max_wall_time": CAP_SECONDS},
    )
    with contextlib.suppress(RuntimeError):  # at the cap, its last iterate is scored
        model.solve()
    schedule = model.debug.value(doses).T * regions.population
    return replay(problem, following(schedule)).harm, model.stats()["return_status"]


def synthetic(count, weeks):
    """Regions on a plane, all linked by gravity. Nine visits in ten stay at home."""
    table, _ = random_case(count)
    table["r0"] = 1 + table["r0"] / 4
    places = np.random.default_rng(1).random((count, 2))
    pull = table["population"].to_numpy() / (0.01 + ((places[:, None] - places) ** 2).sum(axis=2))
    np.fill_diagonal(pull, 0)
    flows = pd.DataFrame(pull / pull.sum(axis=1, keepdims=True) + 9 * np.eye(count))
    return table, [0.02 * table["population"].sum()] * weeks, vx.Mixing.from_flows(flows)


def rows():
    def quality(measured):
        return f"{measured.value[0]:,.0f} infections ({measured.value[1]})"

    if DATA.is_dir():
        case = (
            vx.read_regions(DATA / "us_states_variant.csv"),
            vx.read_deliveries(DATA / "us_deliveries.csv").iloc[:13],
            vx.Mixing.from_flows(vx.read_matrix(DATA / "us_states_flows.csv")),
        )
        ours, theirs = measure(collocation, *case), measure(opti, *case)
        both = f"{quality(ours)}; Opti: {quality(theirs)}"
        yield faster("US roll-out, 13 weeks", ours, "Opti", theirs, 10, both)
    base = measure(collocation, *synthetic(50, 13))
    for count, weeks in ((200, 13), (50, 52)):
        ours = measure(collocation, *synthetic(count, weeks))
        work, ratio = f"Roll-out, {count} regions, {weeks} weeks", ours.seconds / base.seconds
        yield row(work, ours, f"50 and 13: {base}", f"{ratio:.1f}× the time", quality=quality(ours))

"""A schedule played out by an accurate integrator, apart from the declared model.

Every figure that a roll-out reports comes from here. The replay also enforces the limits, so
whatever it returns is feasible.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from vaxopt.allocation.baselines import within_limits
from vaxopt.allocation.impact import impact_of
from vaxopt.allocation.over_time.problem import RolloutProblem
from vaxopt.errors import SolveError
from vaxopt.numerics.arrays import Floats

# Takes the period, the most that each region can give in it, and the stock. Returns the doses.
Policy = Callable[[int, Floats, float], Floats]

_LARGEST_EXPONENT = 200.0


@dataclass(frozen=True, eq=False)
class Replay:
    """`doses` is periods × regions. `infections` includes those after the last period."""

    problem: RolloutProblem
    doses: Floats
    infections: Floats
    further_exposure: Floats
    _periods: list[Any]

    @property
    def harm(self) -> float:
        return float(self.problem.regions.harm @ self.infections)

    def states(self, days: Floats) -> dict[str, Floats]:
        """Each state, as regions × days. `infections` is the share infected so far."""
        edges, regions = self.problem.deliveries.edges, self.problem.regions
        period = np.clip(np.searchsorted(edges, days) - 1, 0, len(edges) - 2)
        states = np.empty((5, len(regions), len(days)))
        for k in np.unique(period):
            along = (days[period == k] - edges[k]) / (edges[k + 1] - edges[k])
            states[:, :, period == k] = self._periods[k](along).reshape(5, len(regions), -1)
        exposure, infectious, coverage, infections, _ = states
        return {
            "exposure": exposure,
            "susceptible": _susceptible(self.problem, exposure.T, coverage.T).T,
            "infectious": infectious,
            "coverage": coverage,
            "infections": infections,
        }


def following(schedule: Floats) -> Policy:
    """Give the scheduled doses, cut back where they would break a limit."""
    return lambda period, most, stock: within_limits(schedule[period], 0 * most, most, stock)


def replay(problem: RolloutProblem, policy: Policy) -> Replay:
    regions = problem.regions
    state, stock = np.zeros((5, len(regions))), 0.0
    state[1] = regions.infected
    schedule, periods = [], []
    for period, delivered in enumerate(problem.deliveries.doses):
        stock += delivered
        doses, solution = _feasible_period(problem, policy, period, state, stock)
        state, stock = solution.y[:, -1].reshape(5, -1), max(stock - doses.sum(), 0)
        schedule.append(doses)
        periods.append(solution.sol)

    exposure, infectious, coverage, infections, _ = state
    infectious = np.maximum(infectious, 0)
    left = replace(
        regions, susceptible=_susceptible(problem, exposure, coverage), infected=infectious
    )
    later = impact_of(left, problem.mixing).infections_without_doses
    further_exposure = problem.exposure_from(infectious + later / regions.population)
    total = regions.population * infections + later
    return Replay(problem, np.array(schedule), total, further_exposure, periods)


def _feasible_period(
    problem: RolloutProblem, policy: Policy, period: int, state: Floats, stock: float
) -> tuple[Floats, Any]:
    """With screening, the room under a cap depends on the infections that the doses prevent."""
    regions = problem.regions
    room = np.maximum(regions.max_coverage - state[2], 0) * regions.pool
    most = np.minimum(problem.capacity[period], room / _scarcity(problem, state[0]))
    for margin in np.geomspace(1e-10, 1, 16):  # it ends in no doses, which always fit
        doses = policy(period, most, stock)
        solution = _integrate(problem, period, state, doses)
        fits = room / solution.y[4 * len(regions) :, -1]
        if np.all(doses <= fits * (1 + 1e-14)):
            break
        most = np.minimum(most, fits * (1 - margin))
    else:
        doses = 0 * most
        solution = _integrate(problem, period, state, doses)
    return doses, solution


def _integrate(problem: RolloutProblem, period: int, state: Floats, doses: Floats) -> Any:
    """One period, in time from 0 to 1. The last state is the period's mean `_scarcity`."""
    generations = problem.deliveries.days[period] / problem.infectious_days
    dosing = problem.regions.coverage(doses)

    def rates(_time: float, flat: Floats) -> Floats:
        exposure, infectious, coverage, _, _ = flat.reshape(5, -1)
        hazard = generations * problem.exposure_from(infectious)
        falling_ill = hazard * _susceptible(problem, exposure, coverage)
        scarcity = _scarcity(problem, exposure)
        recovering = generations * infectious
        return np.concatenate(
            [hazard, falling_ill - recovering, dosing * scarcity, falling_ill, scarcity]
        )

    start = state.copy()
    start[4] = 0
    solution = solve_ivp(
        rates, (0, 1), start.ravel(), "DOP853", rtol=1e-10, atol=1e-16, dense_output=True,
        first_step=min(1, 0.5 / generations),
    )  # fmt: skip
    if not solution.success:
        raise SolveError(f"The replay of period {period + 1} failed: {solution.message}")
    return solution


def _susceptible(problem: RolloutProblem, exposure: Floats, coverage: Floats) -> Floats:
    unprotected = np.maximum(1 - problem.regions.efficacy * coverage, 0)
    return problem.regions.susceptible * unprotected * np.exp(-np.maximum(exposure, 0))


def _scarcity(problem: RolloutProblem, exposure: Floats) -> Floats:
    """How much more coverage a dose adds than at the outset, as fewer people are left to screen."""
    return np.exp(np.clip(exposure, 0, _LARGEST_EXPONENT if problem.screening else 0))

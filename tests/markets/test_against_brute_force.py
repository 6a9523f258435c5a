import itertools

import numpy as np
import pytest

import vaxopt as vx
from benchmarks.random_markets import answers, random_case
from tests.markets.brute_force import Grid

COVID = vx.Epidemic(r0=2, efficacy=0.9, cost=0.05, susceptible=0.9361, infected=0.0019)
HARD_CASES = {
    "a tie with full coverage": (COVID, 1),
    "three equilibria": (COVID.replace(cost=0), 3),
    "a fold": (COVID.replace(cost=0.002), 5),
    "a dear dose": (COVID.replace(cost=1.35), 1),
    "unequal harm": (COVID.replace(harm_spread=0.7), 1),
    "unequal harm, two firms": (COVID.replace(harm_spread=0.3, infected=0.02), 2),
    "unequal harm, competition": (COVID.replace(harm_spread=1.5), "competitive"),
    "a vanishing seed": (COVID.replace(infected=0), 2),
    "imports": (vx.Endemic(r0=1.8, efficacy=0.9, cost=0.1, imported_hazard=0.002), 1),
    "eradication, unequal harm": (vx.Endemic(r0=2, efficacy=0.8, cost=0.1, harm_spread=1), 3),
}
hard_cases = pytest.mark.parametrize(("market", "firms"), HARD_CASES.values(), ids=HARD_CASES)


@hard_cases
@pytest.mark.parametrize("subsidy", [0, 0.06, 0.4])
def test_the_equilibria_are_those_of_best_responses(market, firms, subsidy, backend):
    grid = Grid(market)
    found = vx.equilibrium(market, firms=firms, subsidy=subsidy, backend=backend)
    assert found.coverage == pytest.approx(grid.coverage[grid.lowest(firms, subsidy)], abs=2e-3)
    if firms not in (1, "competitive"):
        assert found.all_coverages == pytest.approx(grid.equilibria(firms, subsidy), abs=2e-3)


@hard_cases
@pytest.mark.parametrize("cost_of_funds", [0, 0.3, 3])
def test_no_other_subsidy_does_better(market, firms, cost_of_funds, backend):
    grid = Grid(market)
    best = vx.optimal_subsidy(market, firms=firms, cost_of_funds=cost_of_funds, backend=backend)
    rival = grid.best_net_welfare(firms, cost_of_funds, np.linspace(0, 2, 201))
    assert best.net_welfare >= rival - 5e-4  # the grid's own error
    nudge = {"before": -1e-3, None: 0, "after": 1e-3}[best.jump_side]
    induced = grid.lowest(firms, best.subsidy + nudge)
    assert grid.coverage[induced] == pytest.approx(best.coverage, abs=0.02)
    assert best.benchmark.agrees


@pytest.mark.parametrize(
    ("firms", "changes"),
    [
        *itertools.product([1, 2, 5], [{}, {"infected": 1e-9}, {"harm_spread": 0.5}]),
        (1000, {"infected": 1e-9}),
    ],
)
def test_a_jump_comes_just_above_its_threshold(firms, changes, backend):
    market = COVID.replace(**changes)
    (jump,) = vx.optimal_subsidy(market, firms=firms, backend=backend).jumps
    at, above = (
        vx.equilibrium(market, firms=firms, subsidy=jump.subsidy + more, backend=backend)
        for more in (0, 1e-9)
    )
    assert (at.coverage, above.coverage) == pytest.approx((jump.before, jump.after), abs=1e-4)
    assert at.benchmark.agrees
    assert above.benchmark.agrees


def test_no_coverage_beats_the_first_best(backend):
    for seed in range(30):
        market = random_case(seed)[0]
        best, rival = vx.first_best(market, backend=backend), Grid(market, 1001).welfare.max()
        assert best.welfare >= rival - 1e-9 * market.base_welfare


def test_random_markets_agree_with_their_benchmarks(backend):
    for seed in range(100):
        for result in answers(seed, backend):
            assert result.benchmark.agrees, (seed, result.question)


@pytest.mark.parametrize("changes", [{}, {"r0": 1.5}, {"infected": 0}, {"infected": 0.05}])
def test_concentrating_beats_sharing_up_to_the_stockpile(changes, backend):
    market = COVID.replace(cost=0, **changes)
    found, grid = vx.increasing_returns(market, backend=backend), Grid(market, 2001)
    welfare = np.interp(np.linspace(0, 1, 2001), grid.coverage, grid.welfare)
    totals = np.arange(2, 2001, 2)
    beats_even = [welfare[k] + welfare[0] >= 2 * welfare[k // 2] for k in totals]
    beats_any = [np.argmax(welfare[: k + 1] + welfare[k::-1]) in (0, k) for k in totals]
    largest = [market.pool * totals[beats].max() / 2000 for beats in (beats_even, beats_any)]
    assert [found.stockpile, found.stockpile_any_split] == pytest.approx(largest, abs=2e-3)
    assert found.coverage == pytest.approx(np.argmax(np.diff(welfare)) / 2000, abs=2e-3)
    assert found.benchmark.agrees

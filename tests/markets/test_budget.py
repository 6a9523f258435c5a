import numpy as np
import pytest

import vaxopt as vx
from benchmarks.random_markets import random_case
from tests.markets.brute_force import Grid

COVID = vx.Epidemic(r0=2, efficacy=0.9, cost=0.05, susceptible=0.9361, infected=0.0019)


def test_a_budget_buys_what_the_formula_says(backend):
    # A monopolist sells x = 1 − 1/√(4(1 + s)): 2/3 at s = 5/4, for an outlay of 5/6 of H·μ.
    market = vx.Endemic(r0=4, efficacy=1, harm=6, turnover=0.5)
    best = vx.optimal_subsidy(market, budget=2.5, backend=backend)
    assert (best.subsidy, best.coverage, best.outlay) == pytest.approx((7.5, 2 / 3, 2.5))
    assert (best.budget_binds, best.attains_first_best) == (True, False)
    assert "budget is spent" in best.summary().finding


@pytest.mark.parametrize(
    ("market", "firms"),
    [(COVID, 1), (COVID, 3), (COVID, "competitive"), (COVID.replace(harm_spread=0.7), 2)],
)
@pytest.mark.parametrize("budget", [0, 0.01, 0.1, 0.5])
def test_no_affordable_subsidy_does_better(market, firms, budget):
    best, grid, node = vx.optimal_subsidy(market, firms=firms, budget=budget), Grid(market, 2001), 0
    assert best.outlay <= budget * (1 + 1e-9)
    assert best.benchmark.agrees
    for subsidy in np.linspace(0, 0.6, 61):
        node = grid.lowest(firms, subsidy, node)
        if subsidy * market.pool * grid.coverage[node] <= budget:
            assert best.welfare >= grid.welfare[node] - 2e-3  # the grid's own error


def test_random_budgets_agree_with_their_benchmarks():
    for seed in range(40):
        market, firms, _, cost_of_funds = random_case(seed)
        given = {"firms": firms, "cost_of_funds": cost_of_funds}
        free = vx.optimal_subsidy(market, **given)
        budget = free.outlay * [0.01, 0.5, 1.5][seed % 3]
        best = vx.optimal_subsidy(market, budget=budget, **given)
        assert best.benchmark.agrees, seed
        assert best.outlay <= budget * (1 + 1e-6), seed
        assert budget < free.outlay or best.coverage == pytest.approx(free.coverage), seed

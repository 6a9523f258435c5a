"""Markets at the edge: a vanishing seed, and a dose that costs all the harm it could avert."""

import pytest

import vaxopt as vx

UNSEEDED = vx.Epidemic(r0=2, efficacy=0.9, cost=0.05, infected=0)


@pytest.mark.parametrize("changes", [{}, {"cost": 0}, {"r0": 0.8}, {"harm_spread": 0.5}])
@pytest.mark.parametrize("firms", [1, 3, "competitive"])
def test_a_vanishing_seed_is_the_limit_of_small_ones(changes, firms, backend):
    def answers(infected):
        market = UNSEEDED.replace(infected=infected, **changes)
        found = vx.equilibrium(market, firms=firms, backend=backend)
        best = vx.optimal_subsidy(market, firms=firms, backend=backend)
        assert found.benchmark.agrees
        assert best.benchmark.agrees
        return [*found.all_coverages, best.first_best_coverage, best.subsidy, best.coverage]

    assert answers(0) == pytest.approx(answers(1e-13), abs=1e-5)


def test_a_monopolist_jumps_past_the_first_best_with_a_vanishing_seed():
    best = vx.optimal_subsidy(UNSEEDED)
    assert best.subsidy == pytest.approx(0.2923, abs=5e-5)
    assert not best.attains_first_best


def test_the_planner_stops_at_the_herd_threshold_unless_doses_are_free(backend):
    plan = vx.first_best(UNSEEDED, backend=backend)
    assert (plan.coverage, plan.marginal_social_benefit) == pytest.approx((0.5 / 0.9, 0.05))
    free = vx.compare_markets(UNSEEDED.replace(cost=0), backend=backend)
    assert free.planner.coverage == free.competition.coverage == 1
    assert len(free.cournot.all_coverages) == 3


@pytest.mark.parametrize("harm_spread", [0, 0.3, 3])
@pytest.mark.parametrize("r0", [1 - 1e-5, 1, 1 + 1e-15, 1 + 1e-5])
def test_a_vanishing_seed_on_the_threshold(r0, harm_spread, backend):
    market = UNSEEDED.replace(r0=r0, cost=0, harm_spread=harm_spread)
    assert vx.compare_markets(market, firms=2, backend=backend).benchmark.agrees
    assert vx.optimal_subsidy(market, backend=backend).benchmark.agrees
    assert vx.pooled_externality(market, r0=[r0, 2], backend=backend).benchmark.agrees


@pytest.mark.parametrize("r0", [20, 50, 250])
@pytest.mark.parametrize(("efficacy", "infected"), [(1, 0.3), (0.99, 0.001), (0.3, 0.001)])
def test_a_dose_that_costs_its_full_worth_pays_up_to_the_herd_threshold(
    r0, efficacy, infected, backend
):
    # MSB − θH has the sign of R₀s − 1, however few escape infection.
    market = vx.Epidemic(r0=r0, efficacy=efficacy, infected=infected, harm=7, cost=7 * efficacy)
    plan = vx.first_best(market, backend=backend)
    assert plan.coverage == pytest.approx(min(market.herd_coverage, 1), abs=1e-9)
    assert plan.benchmark.agrees
    assert vx.optimal_subsidy(market, cost_of_funds=0.3, backend=backend).benchmark.agrees


def test_dear_funds_where_nearly_everybody_is_infected(backend):
    market = vx.Epidemic(r0=30, efficacy=0.3, cost=0.3, infected=0.001)
    best = vx.optimal_subsidy(market, cost_of_funds=0.3, backend=backend)
    assert best.coverage == pytest.approx(0.7907072, abs=1e-7)
    assert best.benchmark.agrees

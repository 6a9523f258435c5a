import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

import vaxopt as vx
from vaxopt.analytic import endemic
from vaxopt.markets.search.solver import compiled

HIV = vx.Endemic(r0=4, efficacy=1)
COVID = vx.Epidemic(r0=2, efficacy=0.9, cost=0.05, susceptible=0.9361, infected=0.0019)
QUESTIONS = {
    "first_best": {},
    "equilibrium": {"firms": 3, "subsidy": 0.05},
    "compare_markets": {},
    "optimal_subsidy": {"cost_of_funds": 0.2},
    "bulk_purchase": {"firms": "competitive"},
    "drug_versus_vaccine": {},
    "pooled_externality": {"r0": [0.5, 3]},
    "leaky_targeting": {"subsidy": 0.1},
    "increasing_returns": {},
    "evaluate_market": {"coverage": 0.3},
}


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("market", [HIV, HIV.replace(r0=0.5), COVID])
def test_a_result_can_be_saved_read_and_asked_again(question, market):
    result = pickle.loads(pickle.dumps(getattr(vx, question)(market, **QUESTIONS[question])))
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["question"] == question
    assert result.summary().title in repr(result)
    assert result.benchmark.agrees
    assert getattr(vx, question)(**result.inputs).to_frame().equals(result.to_frame())


def test_an_answer_does_not_depend_on_earlier_or_simultaneous_ones(backend):
    def ask(r0):
        return vx.optimal_subsidy(COVID.replace(r0=r0), firms=2, backend=backend).scalars()

    values = [0.5, 1.5, 2, 9]
    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(ask, values))
    for r0, answer in zip(values, together, strict=True):
        compiled.cache_clear()
        assert ask(r0) == answer


def test_a_sweep_compiles_each_problem_once():
    compiled.cache_clear()
    for r0 in (1.5, 2, 3):
        vx.equilibrium(HIV.replace(r0=r0))
    assert compiled.cache_info().misses == 2  # the firms' and the planner's


def test_a_wrong_benchmark_shows_and_does_not_move_the_answer(monkeypatch):
    monkeypatch.setattr(endemic, "equilibrium", lambda *_: 0.4)
    found = vx.equilibrium(HIV)
    assert found.coverage == pytest.approx(0.5)
    assert not found.benchmark.agrees


def test_a_tiny_price_is_held_to_its_own_size(monkeypatch):
    market = vx.Endemic(r0=1.001, efficacy=1, cost=1e-10)
    assert vx.equilibrium(market, firms="competitive").benchmark.agrees
    right = endemic.equilibrium
    monkeypatch.setattr(endemic, "equilibrium", lambda m, n, cost: right(m, n, 1000 * cost))
    assert not vx.equilibrium(market, firms="competitive").benchmark.agrees


@pytest.mark.parametrize("market", [HIV, COVID, COVID.replace(harm_spread=1)])
@pytest.mark.parametrize(("harm", "cost", "subsidy"), [(1e-30, 1e30, 0), (1e-30, 0, 1e30)])
def test_the_widest_sums_of_money_solve(market, harm, cost, subsidy):
    market = market.replace(harm=harm, cost=cost)
    found = vx.compare_markets(market, subsidy=subsidy)
    assert found.benchmark.agrees
    assert found.monopoly.coverage == (market.most_coverage if subsidy else 0)
    assert vx.optimal_subsidy(market).benchmark.agrees


def test_the_least_cost_is_as_good_as_none():
    assert vx.first_best(HIV.replace(cost=1e-320)).coverage == 0.75
    assert vx.equilibrium(HIV.replace(cost=1e-320), firms="competitive").coverage == 0.75


def test_a_high_efficacy_is_not_rounded_to_certainty():
    assert (
        "protects 99.6% of" in vx.first_best(HIV.replace(efficacy=0.996)).summary().assumptions[1]
    )


def test_regimes_follow_r0():
    market = vx.Endemic(r0=1, efficacy=0.6, cost=0.1)
    labels = [vx.first_best(market.replace(r0=r0)).regime for r0 in (1, 1.1, 2, 5, 9)]
    assert labels == ["LR1", "LR2", "LR3", "LR4", "LR5"]
    market = vx.Epidemic(r0=1, efficacy=0.7, cost=0.3, infected=0.1, susceptible=0.8)
    labels = [vx.first_best(market.replace(r0=r0)).regime for r0 in (1, 2, 4, 15)]
    assert labels == ["SR1", "SR2", "SR3", "SR4"]
    assert vx.first_best(market.replace(harm_spread=1)).regime is None


def test_a_competitive_price_stops_at_zero():
    found = vx.equilibrium(HIV.replace(cost=0.1), firms="competitive", subsidy=0.3)
    assert (found.price, found.coverage, found.profit) == pytest.approx((0, 0.75, 0.2 * 0.75))


def test_bulk_purchase_is_cheaper_than_the_subsidy():
    found = vx.bulk_purchase(HIV.replace(turnover=0.5, harm=8))
    assert (found.outlay, found.subsidy_outlay) == pytest.approx((4 * 0.25, 4 * 0.75 * 3))
    assert vx.bulk_purchase(HIV.replace(cost=0.2), firms="competitive").outlay == pytest.approx(
        0.15
    )


def test_dear_funds_lower_the_subsidy():
    found = [vx.optimal_subsidy(HIV, cost_of_funds=each) for each in (0, 0.1, 0.3, 5)]
    assert found[0].subsidy > found[1].subsidy > found[2].subsidy > found[3].subsidy == 0
    assert "Public funds are too dear" in found[1].summary().finding


def test_with_unequal_harm_only_a_free_dose_reaches_everybody():
    market = vx.Endemic(r0=9, efficacy=0.8, cost=0.05, harm_spread=0.5)
    competition = vx.optimal_subsidy(market, firms="competitive")
    assert (competition.subsidy, competition.attains_first_best) == (0.05, True)
    monopoly = vx.optimal_subsidy(market)
    assert not monopoly.attains_first_best
    assert "No finite subsidy" in monopoly.summary().finding


def test_a_drug_that_costs_more_than_it_saves_is_not_sold():
    found = vx.drug_versus_vaccine(HIV.replace(cost=2))
    assert (found.patients, found.profit_difference, found.welfare_difference) == (0, 0, 0)


def test_pooled_prevalence_overstates_the_externality(backend):
    market = HIV.replace(efficacy=0.6, harm=10)
    found = vx.pooled_externality(market, r0=[0.5, 2, 4], weights=[1, 2, 1], backend=backend)
    assert found.mean_externality == pytest.approx(6 * (0.5 / 2 + 0.25 / 4))
    assert found.bias == pytest.approx(6 * 0.25)
    assert vx.pooled_externality(market, r0=[2, 4], backend=backend).bias == pytest.approx(
        0, abs=1e-12
    )


def test_pooled_growth_gives_the_mean_r0():
    found = vx.pooled_externality(COVID, r0=[1, 4], weights=[2, 1])
    assert found.inferred_r0 == pytest.approx(2)
    assert found.inferred_externality == pytest.approx(
        vx.first_best(COVID.replace(cost=9)).marginal_externality
    )


def test_leakage_is_what_the_net_benefit_can_bear(backend):
    market = HIV.replace(harm=120, cost=20)
    assert vx.leaky_targeting(market, subsidy=10, backend=backend).leakage == pytest.approx(9)
    assert not vx.leaky_targeting(market, subsidy=101, backend=backend).worthwhile
    assert not vx.leaky_targeting(market, subsidy=10, coverage=0.9, backend=backend).worthwhile


@pytest.mark.parametrize(
    ("question", "arguments", "message"),
    [
        (vx.equilibrium, {"firms": 0}, "firms must be a whole number of at least 1 or 'compet"),
        (vx.equilibrium, {"firms": 2.5}, "firms must be"),
        (vx.bulk_purchase, {"firms": "many"}, "firms must be"),
        (vx.equilibrium, {"subsidy": -1}, "subsidy must be a number from 0 to"),
        (vx.equilibrium, {"subsidy": 1e300}, "subsidy must be a number from 0 to"),
        (vx.optimal_subsidy, {"cost_of_funds": float("nan")}, "cost_of_funds must be"),
        (vx.first_best, {"backend": "gurobi"}, "backend cannot be"),
        (vx.leaky_targeting, {"subsidy": 0}, "subsidy must be a number from 1e-30"),
        (vx.leaky_targeting, {"subsidy": 1, "coverage": 2}, "coverage must be a number from 0"),
        (vx.pooled_externality, {"r0": 2}, "r0 must be a list"),
        (vx.pooled_externality, {"r0": [2, 3], "weights": [1]}, "weights must be 2 numbers"),
    ],
)
def test_bad_arguments_are_refused_by_name(question, arguments, message):
    with pytest.raises(vx.InputError, match=message):
        question(HIV, **arguments)


def test_the_wrong_kind_of_market_is_refused():
    with pytest.raises(vx.InputError, match="be an Endemic, an Epidemic or a Groups, not dict"):
        vx.first_best({"r0": 2})
    with pytest.raises(vx.InputError, match="needs harm_spread = 0"):
        vx.increasing_returns(COVID.replace(harm_spread=1))

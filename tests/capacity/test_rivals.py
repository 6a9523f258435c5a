import json

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import vaxopt as vx
from benchmarks.random_pandemics import random_pandemic
from tests.capacity.cases import pandemics, reference, sweden
from vaxopt.analytic.capacity import Accounts

pytestmark = pytest.mark.filterwarnings("ignore::vaxopt.VaxoptWarning")


def rivals(pandemic, firms, **options):
    return vx.optimal_capacity(pandemic, investor="cournot", firms=firms, **options)


@pytest.mark.parametrize("case", reference("rival_plants"))
def test_reference(case):
    result = rivals(vx.Pandemic(**case["parameters"]), case["firms"])
    found = {name: getattr(result, name) for name in case["expect"]}
    assert found == pytest.approx(case["expect"], rel=1e-5)
    assert (result.benchmark.agrees, result.benchmark.checks) == (True, "optimum")


def test_one_firm_is_the_monopolist():
    alone, monopolist = rivals(sweden(), 1), vx.optimal_capacity(sweden(), investor="monopolist")
    assert (alone.capacity, alone.expected_profit) == (
        monopolist.capacity,
        monopolist.expected_profit,
    )
    assert not alone.builds_too_much


def test_two_rivals_build_too_much(backend):
    result = vx.optimal_capacity(sweden(), investor="cournot", backend=backend)
    assert (result.firms, result.builds_too_much, result.solver.backend) == (2, True, backend)
    assert result.plant_cost == pytest.approx(2 * (1e6 + 1e13 * result.capacity_per_firm))
    assert "too much: the planner would build 0.0268" in result.summary().finding


@settings(max_examples=8)
@given(pandemics, st.sampled_from([2, 3, 10]))
def test_no_firm_gains_by_another_plant(pandemic, firms):
    result = vx.compare_investors(pandemic, firms=firms).cournot
    assume(result and result.capacity)
    own = result.capacity_per_firm
    others = Accounts(pandemic, rivals=result.capacity - own)
    profits = others.figures(own * np.geomspace(1e-3, 1e3, 200))["expected_profit"]
    assert max(profits.max(), 0) <= result.expected_profit / firms * (1 + 1e-6)


def test_every_equilibrium_is_listed_and_the_most_profitable_is_given():
    result = rivals(random_pandemic(8), 2)
    totals = result.all_capacities
    profits = Accounts(random_pandemic(8), firms=2).figures(totals)["expected_profit"]
    assert len(totals) == 3
    assert result.capacity == totals[profits.argmax()]
    assert "could settle at any" in result.summary().notes[0]


def test_where_the_fixed_cost_leaves_room_for_one_there_is_no_equilibrium():
    dear = sweden(fixed_cost=1e12)
    with pytest.raises(vx.SolveError, match="no equilibrium in which 2 firms"):
        rivals(dear, 2)
    both = vx.compare_investors(dear, firms=2)
    assert both.cournot is both.cournot_capacity is None
    assert "no equilibrium" in both.summary().finding


def test_where_no_plant_pays_nobody_builds():
    assert rivals(sweden(income=5.79e5), 3).all_capacities == (0,)


def test_the_command_puts_rivals_beside_the_others(cli):
    answer = json.loads(cli("capacity", "--preset", "sweden", "--firms", 5, "--json").stdout)
    assert answer["cournot_capacity"] == pytest.approx(0.2131, abs=1e-4)
    gains = [answer[who]["expected_welfare_gain"] for who in ("planner", "cournot")]
    assert answer["cournot_welfare_loss"] == pytest.approx(gains[0] - gains[1])


@pytest.mark.parametrize(
    ("pandemic", "options", "message"),
    [
        (sweden(), {"investor": "monopolist", "firms": 2}, "use investor='cournot'"),
        (sweden(), {"investor": "cournot", "flexible": True}, "Leave out flexible"),
        (sweden(), {"investor": "cournot", "firms": 2.5}, "firms must be a whole number"),
        (sweden(capacity_cost=0), {"investor": "cournot"}, "firms would build without limit"),
    ],
)
def test_bad_questions_are_refused(pandemic, options, message):
    with pytest.raises(vx.InputError, match=message):
        vx.optimal_capacity(pandemic, **options)

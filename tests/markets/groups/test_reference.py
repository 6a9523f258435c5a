"""Markets of groups against values that were found without IPOPT."""

import json
from pathlib import Path

import pandas as pd
import pytest

import vaxopt as vx

CASES = json.loads((Path(__file__).parents[2] / "reference" / "group_markets.json").read_text())
QUESTIONS = {
    "first_best": (vx.first_best, {}),
    "competitive": (vx.equilibrium, {"firms": "competitive"}),
    "monopoly": (vx.equilibrium, {"firms": 1}),
    "uniform_subsidy": (vx.optimal_subsidy, {"firms": "competitive"}),
}


def market_of(case):
    mixing = vx.Mixing.from_contacts(pd.DataFrame(case["contacts"]).T)
    given = {name: case[name] for name in ("efficacy", "cost", "harm_spread")}
    return vx.Groups(pd.DataFrame(case["regions"]), mixing=mixing, **given)


@pytest.mark.parametrize("name", QUESTIONS)
@pytest.mark.parametrize("number", range(len(CASES)))
def test_reference_values(number, name):
    (question, given), expected = QUESTIONS[name], CASES[number]["expect"][name]
    result = question(market_of(CASES[number]), **given)
    table = result.to_frame()
    assert table["coverage"].tolist() == pytest.approx(expected["coverages"], abs=1e-6)
    for figure in expected.keys() & {"welfare_gain", "price", "subsidy"}:
        assert getattr(result, figure) == pytest.approx(expected[figure], rel=1e-6)
    if name == "first_best":
        externalities = table["marginal_externality"].tolist()
        assert externalities == pytest.approx(expected["marginal_externalities"], rel=1e-5)
    assert result.benchmark.agrees


def test_a_subsidy_for_each_group_brings_the_first_best(backend):
    case = CASES[3]
    expected = case["expect"]["first_best"]
    result = vx.optimal_subsidy(
        market_of(case), firms="competitive", by_group=True, backend=backend
    )
    table = result.to_frame()
    capped = [min(each, case["cost"]) for each in expected["marginal_externalities"]]
    assert table["subsidy"].tolist() == pytest.approx(capped, rel=1e-5)
    assert table["coverage"].tolist() == pytest.approx(expected["coverages"], abs=1e-6)
    assert result.outlay == pytest.approx(table["subsidy"] @ table["doses"])
    assert (result.attains_first_best, result.gap_closed) == (True, 1)

    unaided, uniform, best = (
        case["expect"][name]["welfare_gain"]
        for name in ("competitive", "uniform_subsidy", "first_best")
    )
    assert result.uniform_gap_closed == pytest.approx((uniform - unaided) / (best - unaided))


def test_us_teenagers_are_left_out_and_need_the_largest_subsidy(data):
    table = vx.read_regions(data / "us_age_groups.csv")
    mixing = vx.Mixing.from_contacts(pd.read_csv(data / "us_age_contacts.csv", index_col=0))
    table["harm"] = 100 + 1e6 * table["harm"]
    market = vx.Groups(table, efficacy=0.9, cost=150, harm_spread=1, mixing=mixing)
    groups = vx.optimal_subsidy(market, firms="competitive", by_group=True).to_frame()
    teenagers = groups.loc["10-19"]
    assert teenagers[["unaided_coverage", "coverage"]].round(2).tolist() == [0.09, 0.86]
    assert groups["subsidy"][["10-19", "80+"]].round().tolist() == [149, 30]

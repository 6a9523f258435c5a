import dataclasses
import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vaxopt as vx
from tests.allocation.tables import (
    OUTSIDE,
    REFERENCE,
    THREE,
    grid_of_allocations,
    harm_averted,
    pool,
    random_tables,
    table,
)
from vaxopt.allocation import independent, polish
from vaxopt.allocation.search import BranchAndBound
from vaxopt.allocation.subset_sum import closest_subset
from vaxopt.analytic.allocation import identical_regions_optimum

CASES = json.loads((REFERENCE / "allocation.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['regions']}-{case['doses']:g}")
def test_real_tables(case, data, backend):
    result = vx.allocate(
        data / case["regions"], doses=case["doses"], efficacy=case["efficacy"], backend=backend
    )
    best_known = case["best_known_harm_averted"]
    assert result.harm_averted >= best_known * (1 - 1e-6)
    assert result.upper_bound >= best_known
    assert (result.optimality, result.gap <= 1e-6, result.benchmark.error < 1e-9) == (
        "global",
        True,
        True,
    )
    if "pro_rata_harm_averted" in case:
        assert result.baselines["pro_rata"] == pytest.approx(case["pro_rata_harm_averted"])


@pytest.mark.parametrize("case", OUTSIDE["three_regions"]["cases"], ids=lambda case: case["doses"])
def test_three_regions(case, backend):
    result = vx.allocate(THREE, doses=case["doses"], efficacy=1, backend=backend)
    assert result.harm_averted == pytest.approx(case["harm_averted"], abs=1e-3)
    assert result.baselines["pro_rata"] == pytest.approx(case["pro_rata"], abs=1e-3)
    assert list(result.to_frame()["doses"]) == pytest.approx(case["allocation"], abs=2)
    assert result.solver.backend == backend


def test_final_size_with_no_doses(backend):
    known = OUTSIDE["final_size"]
    regions = table([1e6], r0=known["r0"], infected=known["infected"])
    result = vx.allocate(regions, doses=0, efficacy=1, backend=backend)
    assert result.regions["infections"].iloc[0] / 1e6 == pytest.approx(
        known["share_infected"], abs=2e-6
    )
    assert (result.harm_averted, result.gap, result.optimality) == (0, 0, "global")


@given(
    random_tables(),
    st.floats(0, 1.1),
    st.floats(0.05, 1),
    st.booleans(),
    st.floats(0, 1),
    st.floats(0.5, 1),
)
def test_feasible_and_never_beaten_by_brute_force(
    backend, regions, share, efficacy, screening, floor, cap
):
    people = pool(regions, screening)
    supply, floor = share * people.sum(), floor * share * 0.4
    result = vx.allocate(
        regions,
        doses=supply,
        efficacy=efficacy,
        screening=screening,
        min_coverage=floor,
        max_coverage=cap,
        backend=backend,
    )
    doses, rounding = result.regions["doses"].to_numpy(), 1e-11 * people.sum()
    assert doses.sum() <= supply + rounding
    assert np.all((floor * people - rounding <= doses) & (doses <= cap * people + rounding))
    value = harm_averted(regions, doses, efficacy, screening)
    assert result.harm_averted == pytest.approx(value, rel=1e-9, abs=rounding)

    grid = grid_of_allocations(floor * people, cap * people, supply)
    best = harm_averted(regions, grid, efficacy, screening).max() - rounding
    assert result.optimality == "global"
    assert best <= min(result.upper_bound, result.harm_averted * (1 + 1e-6))
    assert max(result.baselines.values()) <= result.harm_averted + rounding


@given(random_tables(most=8), st.floats(0.01, 0.8), st.sampled_from([1e-5, 1e7]), st.randoms())
def test_row_order_and_the_unit_of_harm_do_not_matter(regions, share, unit, random):
    question = {"doses": share * regions["population"].sum(), "efficacy": 0.9}
    other = regions.sample(frac=1, random_state=random.getrandbits(30))
    result = vx.allocate(other.assign(harm=other["harm"] * unit), **question)
    assert list(result.regions.index) == list(other["region"])
    expected = vx.allocate(regions, **question).harm_averted
    assert result.harm_averted / unit == pytest.approx(expected, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("share", [0.03, 0.213, 0.4])
def test_identical_regions(share, backend):
    regions = table([1e6] * 50, r0=2, infected=0.002)
    result = vx.allocate(regions, doses=share * pool(regions).sum(), efficacy=0.9, backend=backend)
    best = 1e6 * identical_regions_optimum(
        50, 50 * share, r0=2, efficacy=0.9, infected=0.002, susceptible=0.998
    )
    assert result.optimality == "global"
    assert result.harm_averted == pytest.approx(best, rel=1e-6)
    assert result.upper_bound >= best * (1 - 1e-12)


def test_diminishing_returns_equalise_marginal_values(backend):
    regions = table([1e6, 3e6, 2e5], r0=[0.9, 0.95, 1.0], infected=[0.02, 0.01, 0.03])
    result = vx.allocate(regions, doses=1e6, efficacy=0.9, backend=backend)
    assert list(result.regions["marginal_value"]) == pytest.approx(
        [result.dose_value] * 3, rel=1e-6
    )


def test_solving_in_batches_keeps_the_answer(backend, monkeypatch):
    draw = np.random.default_rng(4)
    regions = table(draw.uniform(1e4, 1e6, 30), r0=draw.uniform(1, 1.3, 30), infected=0.01)
    whole = vx.allocate(regions, doses=4e6, efficacy=0.9, backend=backend)
    monkeypatch.setattr(polish, "_BATCH", 7)
    batched = vx.allocate(regions, doses=4e6, efficacy=0.9, backend=backend)
    assert batched.solver.iterations > whole.solver.iterations
    assert (batched.optimality, batched.harm_averted) == (
        "global",
        pytest.approx(whole.harm_averted),
    )
    assert batched.dose_value == pytest.approx(whole.dose_value, rel=1e-3)


def test_increasing_returns_serve_one_region_after_another(backend):
    regions = table([1e6] * 4, r0=[6, 4.5, 7, 5], infected=0.01)
    result = vx.allocate(regions, doses=2.5 * 0.99e6, efficacy=0.5, backend=backend)
    assert list(result.regions["coverage"]) == pytest.approx([0.5, 1, 0, 1])


@pytest.mark.parametrize("doses", [0, 2000, 10_000, 30_000])
def test_dose_value_is_the_slope_of_the_optimum(doses, backend):
    here, above = (
        vx.allocate(THREE, doses=doses + extra, efficacy=1, gap=1e-9, backend=backend)
        for extra in (0, 0.1)
    )
    assert here.dose_value == pytest.approx(
        (above.harm_averted - here.harm_averted) / 0.1, rel=1e-4
    )


def test_doses_that_would_avert_nothing_stay_unused(backend):
    regions = table([1000] * 4, r0=[2, 0.5, 2, 50], infected=[0, 0, 0.01, 0.01], harm=[1, 1, 0, 1])
    result = vx.allocate(regions, doses=1e4, efficacy=1, backend=backend)
    assert list(result.regions["doses"]) == pytest.approx([500, 0, 0, 990])
    assert (result.unused_doses, result.dose_value) == (pytest.approx(8510), 0)
    assert result.regions["infections"].iloc[[0, 1, 3]].max() == 0


def test_a_floor_where_no_dose_is_useful(backend):
    regions = table([852117, 640592], rt=[0.9, 1.3], infected=0)
    result = vx.allocate(regions, doses=2e6, efficacy=0.9, min_coverage=0.1, backend=backend)
    assert list(result.regions["coverage"]) == pytest.approx([0.1, (1 - 1 / 1.3) / 0.9])


def test_a_dose_is_worthless_once_everyone_has_one(backend):
    regions = table([1e6], r0=3, infected=0.01)
    result = vx.allocate(regions, doses=1e6, efficacy=0.5, screening=False, backend=backend)
    assert result.dose_value == 0


def test_columns_of_efficacy_and_limits(backend):
    regions = THREE.assign(
        efficacy=[0.9, 0.5, 0.7], min_coverage=[0, 0.1, 0], max_coverage=[0.2, 1, 1]
    )
    result = vx.allocate(regions, doses=9000, backend=backend)
    grid = grid_of_allocations(
        regions["min_coverage"].to_numpy() * pool(regions),
        regions["max_coverage"].to_numpy() * pool(regions),
        9000,
    )
    assert result.harm_averted == pytest.approx(
        harm_averted(regions, grid, regions["efficacy"].to_numpy()).max()
    )
    assert list(result.regions["coverage"][:2]) == pytest.approx([0.2, 0.1])


@given(random_tables(), st.floats(0.05, 0.9), st.integers(8, 25))
def test_whole_packs_match_enumeration(regions, share, packs):
    pack = round(pool(regions).max() / packs)
    supply = share * pool(regions).sum()
    result = vx.allocate(regions, doses=supply, efficacy=0.9, pack_size=pack)
    every = pack * np.array(
        list(itertools.product(*(range(int(n // pack) + 1) for n in pool(regions))))
    )
    best = harm_averted(regions, every[every.sum(axis=1) <= supply], 0.9).max()
    doses = result.regions["doses"]
    assert (doses % pack == 0).all()
    assert doses.sum() <= supply
    assert result.optimality == "global"
    assert result.harm_averted == pytest.approx(best, rel=1e-6, abs=1e-6)
    loose = vx.allocate(regions, doses=supply, efficacy=0.9).harm_averted
    assert result.rounding_loss == pytest.approx(loose - best, abs=2e-6 * loose + 1e-6)


def test_a_search_cut_short_states_an_honest_gap():
    regions = table(np.random.default_rng(0).lognormal(13, 1, 10), r0=2, infected=0.002)
    question = {"doses": 0.213 * regions["population"].sum(), "efficacy": 0.9}
    short, whole = (
        vx.allocate(regions, time_limit=1e-9, **question),
        vx.allocate(regions, **question),
    )
    assert (short.optimality, whole.optimality) == ("bounded", "global")
    assert short.harm_averted <= whole.upper_bound <= short.upper_bound
    assert short.gap == pytest.approx(short.upper_bound / short.harm_averted - 1)
    assert "not proven" in repr(short)


def test_the_declared_model_gives_the_same_value_and_can_be_extended(backend):
    best = vx.allocate(THREE, doses=30_000, efficacy=1)
    model = vx.allocation_model(THREE, doses=30_000, efficacy=1, start=best)
    vx.solve(model, backend=backend)
    assert pyo.value(model.harm_averted) == pytest.approx(best.harm_averted, rel=1e-8)
    model.budget = pyo.Constraint(expr=model.doses["A"] + model.doses["B"] <= 12_000)
    vx.solve(model, backend=backend)
    doses = [pyo.value(each) for each in model.doses.values()]
    assert doses[0] + doses[1] == pytest.approx(12_000)
    assert pyo.value(model.harm_averted) == pytest.approx(harm_averted(THREE, doses, 1), rel=1e-8)


def test_value_curve_and_price_of_equity():
    cases = OUTSIDE["three_regions"]["cases"]
    curve = vx.value_curve(THREE, doses=[case["doses"] for case in cases], efficacy=1)
    assert list(curve.to_frame()["harm_averted"]) == pytest.approx(
        [case["harm_averted"] for case in cases], abs=1e-3
    )
    equity = vx.price_of_equity(THREE, doses=8000, efficacy=1).to_frame()
    assert equity.index[-1] == pytest.approx(8000 / pool(THREE).sum())
    assert equity["price"].iloc[0] == 0
    assert equity["price"].is_monotonic_increasing
    assert equity["harm_averted"].iloc[-1] == pytest.approx(equity["pro_rata"].iloc[-1])


def test_the_result_is_immutable_picklable_and_plain():
    regions = THREE.assign(region=["$a_$", "<b>", "[/red]"])
    result = vx.allocate(regions, doses=5000, efficacy=1)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.gap = 0
    frame = result.to_frame()
    frame["doses"] = 0
    result.baselines.clear()
    plain = json.loads(json.dumps(pickle.loads(pickle.dumps(result)).to_dict(), allow_nan=False))
    assert [(row["region"], round(row["doses"])) for row in plain["regions"]] == [
        ("$a_$", 4183),
        ("<b>", 817),
        ("[/red]", 0),
    ]
    assert "pro_rata" in plain["baselines"]
    assert vx.allocate(**result.inputs).harm_averted == result.harm_averted
    ax = result.plot()
    ax.figure.canvas.draw()
    assert sorted(round(bar.get_width()) for bar in ax.patches) == [0, 817, 4183]


@pytest.mark.parametrize(
    ("regions", "options", "message"),
    [
        (THREE.drop(columns="r0"), {}, "no column 'r0' or 'rt'.*r0=2"),
        (THREE.assign(recovered=[0, 0.995, 0]), {}, "row 2, column 'recovered'.*more than 1"),
        (THREE.assign(region=["A", "B", "A"]), {}, "row 3, column 'region'.*duplicate of row 1"),
        (THREE.assign(r0=[2, np.nan, 2]), {}, "row 2, column 'r0'.*missing"),
        (THREE.assign(infected=[150, 240, 400]), {}, "divide a count by the population"),
        (THREE.assign(rt=1), {}, "both 'r0' and 'rt'"),
        (THREE.iloc[:0], {}, "no rows"),
        (THREE, {"min_coverage": 0.5}, "floors need 34,605 doses"),
        (THREE, {"min_coverage": 0.05, "max_coverage": 0.01}, "above max_coverage"),
        (
            THREE,
            {"min_coverage": 0.01, "max_coverage": 0.02, "pack_size": 1000},
            "whole number of packs",
        ),
        (THREE, {"efficacy": 90}, "efficacy must be a number above 0 and at most 1"),
        (THREE, {"doses": -1}, "doses must be"),
        (THREE, {"infectd": 0.1}, "Did you mean 'infected'"),
        (THREE, {"mixing": pd.DataFrame()}, "Mixing.from_flows"),
    ],
)
def test_bad_input_names_its_cause(regions, options, message):
    with pytest.raises(vx.InputError, match=message):
        vx.allocate(regions, **{"doses": 5000, "efficacy": 1} | options)


def test_a_near_miss_is_named():
    with pytest.warns(vx.VaxoptWarning, match="'efficasy'.*'efficacy'"):
        vx.allocate(THREE.assign(efficasy=0.5), doses=5000, efficacy=1)


@pytest.mark.parametrize("pack_size", [None, 10])
def test_regions_that_differ_only_in_size_need_no_branching(monkeypatch, pack_size):
    monkeypatch.setattr(BranchAndBound, "_round_off", lambda *_: None)
    regions = table(np.random.default_rng(0).lognormal(13, 1, 50).round(-2), r0=2, infected=0)
    question = {
        "doses": 0.2 * regions["population"].sum() + 3,
        "efficacy": 1,
        "pack_size": pack_size,
    }
    result = vx.allocate(regions, **question, gap=1e-5, time_limit=1e-9)
    assert result.optimality == "global"
    assert result.harm_averted == pytest.approx(harm_averted(regions, result.regions["doses"], 1))
    assert result.regions["doses"].sum() <= question["doses"]


@given(st.lists(st.integers(1, 1000), max_size=9), st.integers(0, 5000))
def test_the_closest_subset_is_that_of_enumeration(amounts, total):
    sums = [np.dot(each, amounts) for each in itertools.product([0, 1], repeat=len(amounts))]
    chosen = closest_subset(np.array(amounts, dtype=float), total)
    assert np.dot(chosen, amounts) == max(each for each in sums if each <= total)


@pytest.mark.parametrize("share", [0.03, 0.45])
def test_round_sizes_of_which_no_subset_fits_are_proven(share):
    regions = table(np.arange(1, 51) * 1e5, r0=2, infected=0)
    doses = share * regions["population"].sum()
    result = vx.allocate(regions, doses=doses, efficacy=0.9)
    assert (result.optimality, result.benchmark.agrees) == ("global", True)
    assert result.regions["doses"].sum() <= doses


@pytest.mark.parametrize("seed", range(6))
def test_listing_the_sets_agrees_with_branching(monkeypatch, seed):
    draw = np.random.default_rng(seed)
    regions = table(
        draw.integers(3, 12, 7) * 1e5,
        r0=draw.choice([2, 2, 2.2, 0.9], 7),
        infected=0,
        min_coverage=draw.choice([0, 0.05], 7),
        max_coverage=draw.choice([1, 1, 0.4], 7),
    )
    answers = []
    for nodes in 0, np.inf:
        monkeypatch.setattr(independent, "_NODES_BEFORE_LISTING_SETS", nodes)
        answers.append(vx.allocate(regions, doses=1.234e6, efficacy=0.9, gap=1e-9))
    listed, branched = answers
    assert listed.optimality == branched.optimality == "global"
    assert listed.harm_averted == pytest.approx(branched.harm_averted, rel=2e-9)

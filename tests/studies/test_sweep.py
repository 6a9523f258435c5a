import itertools
import os
import warnings

import numpy as np
import pandas as pd
import pytest

import vaxopt as vx
from tests.studies.questions import MARKET, interrupted
from vaxopt.display import progress_bar as progress
from vaxopt.studies import dispatch


def test_a_grid_gives_what_each_question_gives_alone(backend):
    over = {"r0": np.array([2.0, 5.0]), "firms": [1, "competitive"]}
    table = vx.sweep(vx.equilibrium, MARKET, over=over, subsidy=0.05, backend=backend)
    rows = []
    for r0, firms in itertools.product(*over.values()):
        alone = vx.equilibrium(MARKET.replace(r0=r0), firms=firms, subsidy=0.05, backend=backend)
        rows.append({"r0": r0, "firms": firms, **alone.scalars(), "error": None})
    pd.testing.assert_frame_equal(table, pd.DataFrame(rows), rtol=1e-12)


def test_draws_keep_their_order_and_index_and_defaults_follow_them():
    draws = pd.DataFrame({"infected": [0.2, 0.01], "firms": [3, 1]}, index=["b", "a"])
    base = vx.Epidemic(r0=2, efficacy=0.9, infected=0.1)
    table = vx.sweep("equilibrium", base=base, over=draws, cost=0.05)
    alone = vx.equilibrium(vx.Epidemic(r0=2, efficacy=0.9, infected=0.2, cost=0.05), firms=3)
    pd.testing.assert_frame_equal(table[["infected", "firms"]], draws)
    assert table.loc["b", "quantity"] == pytest.approx(alone.quantity, rel=1e-12)


def test_an_allocation_has_its_baselines_and_both_gaps(regions, tmp_path):
    regions.drop(columns="r0").to_csv(path := tmp_path / "regions.csv", index=False)
    table = vx.sweep(vx.allocate, path, over={"r0": [2], "gap": [0.01]}, doses=1e5, efficacy=0.9)
    alone = vx.allocate(path, r0=2, gap=0.01, doses=1e5, efficacy=0.9)
    assert table.loc[0, ["gap", "result_gap"]].tolist() == [0.01, alone.gap]
    assert table.loc[0, "baseline_pro_rata"] == alone.baselines["pro_rata"]


def test_a_comparison_gives_each_side_and_a_curve_its_end(regions):
    table = vx.sweep(vx.compare_markets, MARKET, over={"cost": [0.1]})
    assert table.loc[0, "monopoly_coverage"] == pytest.approx(vx.equilibrium(MARKET).coverage)
    table = vx.sweep(vx.value_curve, regions, over={"efficacy": [0.9]}, doses=[5e4, 1e5])
    alone = vx.allocate(regions, doses=1e5, efficacy=0.9)
    assert table.loc[0, "harm_averted"] == pytest.approx(alone.harm_averted)


def test_a_failed_point_is_a_row():
    def fragile(market):
        if market.r0 == 3:
            raise vx.SolveError("No luck.")
        return vx.first_best(market.replace(cost=0.1 / (5 - market.r0)))

    with pytest.warns(vx.VaxoptWarning, match="3 of 4 points failed"):
        table = vx.sweep(fragile, MARKET, over={"r0": [-1, 3, 5, 2]})
    assert table["error"].str[:8].tolist()[:3] == ["r0 must ", "No luck.", "ZeroDivi"]
    assert table["error"].isna().tolist() == table["coverage"].notna().tolist() == [0, 0, 0, 1]


def test_a_warning_of_many_points_comes_once(regions):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        vx.sweep(vx.allocate, regions, over={"r0": [2, 3]}, doses=1e5, efficacy=0.9)
    (warning,) = caught
    assert str(warning.message).startswith("At point 1 and 1 more: ")


def test_an_interrupted_sweep_keeps_every_finished_point():
    with pytest.warns(vx.VaxoptWarning, match="Only 3 of 5 points finished.*interrupted"):
        table = vx.sweep(interrupted, MARKET, over={"r0": [2, 2.2, 2.5, 3, 4]}, pid=os.getpid())
    assert table["coverage"].notna().tolist() == [1, 1, 1, 0, 0]
    assert table["error"][3:].str.startswith("Not run").all()
    assert table.attrs["interrupted"]


def test_progress_counts_points_and_hides_their_solves(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", -1)
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LOG_LINES", -1)
    monkeypatch.setattr(dispatch, "_LARGEST_CHUNK", 1)
    vx.sweep(vx.increasing_returns, MARKET, over={"r0": [2, 3]})
    assert capsys.readouterr() == ("", "1 of 2 points\n2 of 2 points\n")
    vx.sweep(vx.first_best, MARKET, over={"r0": [2, 3]}, progress=False)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"question": "equilibrum"}, "Did you mean 'equilibrium'"),
        ({"question": vx.solve}, "question cannot be 'solve'"),
        ({"question": vx.planner_model}, "question cannot be 'planner_model'"),
        ({"question": "leaky_targeting"}, "needs subsidy"),
        ({"base": 4}, "must be an Endemic, an Epidemic or a Groups"),
        ({"over": {"efficasy": [1]}}, "Did you mean 'efficacy'"),
        ({"over": pd.DataFrame({"firm": [1]})}, "Did you mean 'firms'"),
        ({"over": pd.DataFrame([[1, 2]], columns=["r0", "r0"])}, "two columns 'r0'"),
        ({"over": {"firms": "competitive"}}, "must be a list"),
        ({"over": {"r0": []}}, "no values"),
        ({"over": {}}, "nothing to sweep"),
        ({"over": [1, 2]}, "dict of lists"),
        ({"over": {"r0": range(2000), "cost": range(2000)}}, "4,000,000 points"),
        ({"r0": 2}, "both swept and fixed"),
        ({"executer": None}, "Did you mean 'executor'"),
        ({"executor": 4}, "such as ProcessPoolExecutor"),
        ({"backend": "cassadi"}, "Did you mean 'casadi'"),
    ],
)
def test_what_no_point_could_survive_is_refused_at_once(changes, message):
    arguments = {"question": vx.equilibrium, "base": MARKET, "over": {"r0": [2]}} | changes
    with pytest.raises(vx.InputError, match=message):
        vx.sweep(**arguments)

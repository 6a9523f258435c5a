import numpy as np
import pandas as pd
import pytest

import vaxopt as vx
from tests.studies.questions import MARKET
from vaxopt.studies.design import Design
from vaxopt.studies.sweep import Run


def sweep(**over):
    return vx.sweep(vx.equilibrium, MARKET, over=over)


def test_one_name_gives_a_line_in_order():
    table = sweep(r0=[4, 2, 3])
    (line,) = vx.plot_sweep(table, y="profit").lines
    assert line.get_xydata().tolist() == table[["r0", "profit"]].sort_values("r0").values.tolist()


def test_two_names_give_a_line_for_each_choice():
    table = sweep(firms=[1, 3, "competitive"], r0=[2, 3])
    ax = vx.plot_sweep(table)
    assert [line.get_label() for line in ax.lines] == ["1", "3", "competitive"]
    assert ax.lines[2].get_ydata().tolist() == table["coverage"][4:].tolist()
    assert len(vx.plot_sweep(table[table["firms"] == 3]).lines) == 1


def test_two_names_with_many_values_give_a_map():
    table = sweep(cost=np.linspace(0, 0.3, 8), r0=np.linspace(2, 6, 9))
    (mesh,) = vx.plot_sweep(table).collections
    assert mesh.get_array().ravel().tolist() == table["coverage"].tolist()


def test_draws_give_a_histogram_and_what_moves_the_answer():
    random = np.random.default_rng(0)
    draws = pd.DataFrame({"efficacy": random.uniform(0.9, 0.901, 12), "r0": np.arange(2.0, 14)})
    result = Run.of(Design.checked("equilibrium", MARKET, draws, {}), None).result()
    assert sum(bar.get_height() for bar in result.plot().containers[0]) == 12
    summary = result.summary()
    assert f"median of coverage is {result.points['coverage'].median():.4g}" in summary.finding
    assert summary.tables[0].rows()[0] == ["r0", "+1.00"]


def test_a_users_text_is_not_read_as_maths():
    with pytest.warns(vx.VaxoptWarning, match="1 of 2"):
        ax = vx.plot_sweep(sweep(firms=[1, "$a_$"]))
    ax.figure.canvas.draw()
    assert ax.get_xticklabels()[1].get_text() == r"\$a_\$"
    assert "1 missing" in ax.get_title("left")


def test_what_cannot_be_plotted_is_refused():
    with pytest.raises(vx.InputError, match="Did you mean 'coverage'"):
        vx.plot_sweep(sweep(r0=[2]), y="covrage")
    with pytest.raises(vx.InputError, match="table that sweep returns"):
        vx.plot_sweep(pd.DataFrame({"r0": [2]}))

"""What a planner reads: the sentences, the charts and the workbook."""

import re

import numpy as np
import pandas as pd
import pytest

import vaxopt as vx
from tests.programme.inputs import AGES, town
from vaxopt.programme import workbook

TWO_SHOTS = vx.Vaccine(efficacy=[0.5, 0.9], interval_days=14)
HOSTILE = "=<b>$North$</b>"


@pytest.fixture(scope="module")
def two_towns():
    dates = pd.date_range("2030-01-07", periods=6, freq="7D")
    deliveries = pd.Series(90_001.0, dates)
    return town((HOSTILE, "South"), (1.3, 2.2), vaccine=TWO_SHOTS, deliveries=deliveries)


@pytest.fixture(scope="module")
def plan(two_towns):
    return vx.plan(**two_towns, priorities={"<i>workers": ["20-59"]})


def figures_in(text):
    return [float(each.replace(",", "")) for each in re.findall(r"\d[\d,]*\d(?![\d.]*%)", text)]


def note(result, words):
    (found,) = [each for each in result.summary().notes if words in each]
    return found


def test_the_first_sentence_says_when_oldest_first_will_do():
    result = vx.plan(**town(r0=(2.5,)))
    assert re.match("Oldest first is (nearly )?as good", result.summary().finding)
    assert "is oldest first" in note(result, "simple order")
    assert result.summary().title == "Plan for 240,000 doses over 6 weeks: 3 age groups in North"


def test_a_rule_that_leaves_far_more_deaths_is_not_called_nearly_as_good():
    result = vx.plan(**town(("North", "South"), (1.1, 1.4), deliveries=[2e5] * 6))
    deaths = result.outcomes["deaths"]
    assert result.baselines["oldest_first"] > 0.95 * result.averted
    assert deaths["oldest_first"] > 1.2 * deaths["plan"]
    assert result.summary().finding.startswith("The plan leaves")


def test_the_finding_and_the_first_table_hold_the_outcomes(plan):
    summary, deaths = plan.summary(), plan.outcomes["deaths"]
    named = ["plan", "oldest_first", "pro_rata", "no_doses", "<i>workers"]
    assert set(deaths[named].round()) <= set(figures_in(summary.finding))
    shown = summary.tables[0].frame
    assert shown.iloc[:, :3].to_numpy() == pytest.approx(plan.outcomes.to_numpy())
    assert shown.iloc[1, 3] == pytest.approx(plan.simple_rule.share_of_gain)


def test_the_tables_add_up_to_the_schedule(plan):
    _, who, where, when = (table.frame for table in plan.summary().tables)
    for table in (who, where, when):
        assert table["first shots"].sum() == pytest.approx(plan.schedule.first_shots.sum(), abs=3)
    assert who["deaths"].sum() == pytest.approx(plan.deaths) == where["deaths"].sum()
    assert when.iloc[:, -1].to_numpy() == pytest.approx(1000 * plan.dose_value, abs=1e-4)


def test_the_charts_show_the_results_own_figures(plan):
    charts = {kind: describe() for kind, describe in plan.charts().items()}
    assert next(iter(charts)) == "schedule"
    people = np.tile([2.5e5, 5.5e5, 2e5], 2)[:, None]
    shots = plan.schedule.first_shots.to_numpy().reshape(6, 6).T
    assert charts["schedule"].marks[0].values * people == pytest.approx(shots)
    assert charts["schedule"].y.names[-1] == "60+ in South"
    ends = {line.label: line.y.iloc[-1] for line in charts["deaths"].marks}
    assert ends["Pro rata"] == pytest.approx(plan.outcomes.deaths["pro_rata"], rel=0.01)


def test_the_report_keeps_names_as_text(plan, tmp_path):
    vx.save(plan, page := tmp_path / "plan.html")
    text = page.read_text(encoding="utf-8")
    assert "&lt;b&gt;$North$" in text
    assert "<b>" not in text
    assert "<i>" not in text
    assert text.count("<figure>") == len(plan.charts())


def test_each_region_has_a_sheet_of_whole_shots_within_the_supply(plan, two_towns, tmp_path):
    vx.save(plan, path := tmp_path / "plan.xlsx")
    *_, north, south = pd.read_excel(path, None, index_col=0, engine="calamine").values()
    assert north.index.name == f"{HOSTILE}: date"
    given = (north + south).drop("Total")
    assert (given.dtypes == np.int64).all()
    assert (given["doses needed"].cumsum().to_numpy() <= two_towns["deliveries"].cumsum()).all()
    exact = plan.schedule.query("region == 'South'").groupby("age_group").second_shots.sum()
    assert south.loc["Total", [f"second shots: {x}" for x in AGES]].tolist() == pytest.approx(
        exact[AGES].tolist(), abs=1
    )
    assert vx.simulate(**two_towns, schedule=path).deaths == pytest.approx(plan.deaths)


def test_too_many_regions_for_a_sheet_each_get_a_notice(plan, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_SHEETS", 1)
    with pytest.warns(UserWarning, match="filtered by region"):
        assert len(plan.sheets()) == len(plan.summary().tables)


def test_the_wait_for_a_second_shot_is_that_of_the_schedule():
    rows = {"period": [1, 3, 6], "first_shots": [4e4, 0, 0], "second_shots": [0, 1e4, 1e4]}
    schedule = pd.DataFrame(rows).assign(age_group="60+")
    result = vx.simulate(**town(vaccine=TWO_SHOTS), schedule=schedule)
    assert re.search("50.0% get a second.* after 2[45] days", note(result, "second"))
    assert f"leaves {result.deaths:,.0f} deaths" in result.summary().finding


def test_scenarios_show_where_the_best_rule_flips():
    result = vx.plan(**town(r0=(1.15,), horizon_days=500), r0_scales=[2, 1])
    rules = result.scenarios.loc[["pro_rata", "oldest_first", "most_contacts_first"]]
    low, high = rules.idxmin()[[1, 2]].str.replace("_", " ")
    assert f"{low} at R0 × 1; {high} at R0 × 2" in note(result, "rule of thumb")
    assert result.plot(kind="scenarios").get_legend() is not None


def test_many_regions_are_charted_by_age_and_by_region():
    names = [f"Region {number}" for number in range(35)]
    result = vx.simulate(**town(names, [2] * 35), priority="oldest_first")
    assert result.charts()["schedule"]().y.names == AGES
    assert "the 30 largest of 35" in result.charts()["regions"]().title


@pytest.mark.parametrize(
    ("question", "changes", "words"),
    [
        (vx.simulate, {"deliveries": None}, "With no doses, the epidemic leaves"),
        (vx.plan, {"deliveries": [0, 0]}, "Doses make no difference"),
        (vx.plan, {"max_coverage": 0}, "Doses make no difference"),
        (vx.plan, {"deliveries": [2e6]}, "More doses would avert nothing"),
        (vx.plan, {"aim": "harm", "harm": 0.1}, "a harm of"),
        (vx.plan, {"horizon_days": 50}, "not over on day 50"),
        (vx.plan, {"time_limit": 1e-3}, "time limit"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_unusual_programmes_are_still_described(question, changes, words):
    result = question(**town(**changes))
    assert words in " ".join(repr(result).split())
    assert "nan" not in result._repr_html_()
    assert all(describe().marks for describe in result.charts().values())


def test_regions_without_ages_are_compared_with_pro_rata():
    regions = pd.DataFrame({"region": ["A", "B"], "population": 1e6, "r0": [1.5, 3]})
    keywords = town(groups=regions, ages=None, contacts=None, infected=1e-3)
    summary = vx.plan(**keywords, aim="infections").summary()
    assert "fewer than pro rata" in summary.finding
    assert list(summary.tables[0].frame.index) == ["The plan", "Pro rata", "No doses"]
    assert any("worse than pro rata, most of all in B" in each for each in summary.notes)

import json

import pandas as pd
import pytest

from tests.capacity.cases import sweden

SWEDEN = ("capacity", "--preset", "sweden")


def test_the_planner_stands_beside_the_monopolist(cli):
    shown = cli(*SWEDEN)
    assert shown.exit_code == 0
    for text in ("0.026802", "0.025138", "Monopoly costs 1.714 billion", "assumptions", "Global"):
        assert text in " ".join(shown.stdout.split())


def test_flags_describe_a_whole_pandemic(cli, backend):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in sweden().model_dump().items()]
    answer = json.loads(cli("capacity", *flags, "--json", "--backend", backend).stdout)
    assert answer["monopolist"]["capacity"] == pytest.approx(0.025137544)
    assert answer["solver"]["backend"] == backend


@pytest.mark.parametrize(
    ("flags", "field", "expected"),
    [
        (["--capacity", 0.01], "campaign_end", 98.675463),
        (["--investor", "planner", "--transmission-rate", 0.25], "capacity", 0.02348936),
        (["--instrument", "capital"], "capacity", 0.02680175),
        (["--subsidy", "dose"], "instrument", "dose"),
        (["--flexible"], "optimality", "local"),
    ],
)
def test_other_questions(cli, flags, field, expected):
    assert json.loads(cli(*SWEDEN, *flags, "--json").stdout)[field] == pytest.approx(expected)


def test_files_are_written(cli, tmp_path):
    table, page = tmp_path / "plants.csv", tmp_path / "plants.html"
    assert cli(*SWEDEN, "--output", table, "--report", page).exit_code == 0
    assert pd.read_csv(table).investor.tolist() == ["planner", "monopolist"]
    assert "Monopoly costs" in page.read_text(encoding="utf-8")


def test_a_price_below_cost_is_a_warning_on_stderr(cli):
    shown = cli(*SWEDEN, "--capacity", 0.5, "--production-cost", 5.6e12, "--json")
    assert json.loads(shown.stdout)["producer_surplus"] < 0
    assert "below the production cost" in shown.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["capacity", "--infected", 0.1], "needs --transmission-rate, --production-lag"),
        ([*SWEDEN, "--infected", 2], "infected must be"),
        ([*SWEDEN, "--capacity", 1, "--subsidy", "dose"], "different questions"),
        ([*SWEDEN, "--capacity", 1, "--flexible"], "Leave out --flexible"),
        ([*SWEDEN, "--investor", "state"], "investor cannot be"),
    ],
)
def test_bad_input_exits_with_2(cli, words, message):
    shown = cli(*words)
    assert (shown.exit_code, shown.stdout) == (2, "")
    assert message in shown.stderr

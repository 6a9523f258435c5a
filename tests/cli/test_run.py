import json
import shutil

import pandas as pd
import pytest

import vaxopt as vx
from vaxopt.studies import worker
from vaxopt.studies.design import Task

EXAMPLES = vx.example_path().parent
SWEEP = """
format_version = 1
question = "first_best"
market = { model = "endemic", efficacy = 0.9, r0 = 2 }
[sweep]
"""


@pytest.fixture
def study(tmp_path):
    def write(lines):
        (path := tmp_path / "study.toml").write_text(SWEEP + lines)
        return path

    return write


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_the_examples_run(cli, path):
    done = cli("run", path, "--json", "--backend", "casadi")
    assert done.exit_code == 0
    assert json.loads(done.stdout)["solver"]["backend"] == "casadi"


def test_a_sweep_in_processes_writes_its_table_and_a_report(cli, study, tmp_path):
    path, page = study('r0 = [2, -1, 4]\nplot = "welfar"'), tmp_path / "sweep.html"
    done = cli("run", path, "--jobs", 2, "--output", tmp_path / "sweep.csv", "--report", page)
    assert done.exit_code == 0
    assert "1 of 3 points failed" in done.stderr
    assert "Did you mean 'welfare'" in done.stderr
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert table["coverage"].dropna().tolist() == pytest.approx([0.5 / 0.9, 0.75 / 0.9])
    for part in ("Chart: coverage by r0", "0.8333", "The first: r0 must be"):
        assert part in page.read_text()


def test_an_interrupted_sweep_writes_what_it_has(cli, study, tmp_path, monkeypatch):
    def answer(task, point, ready, answer=worker._answer):
        if point["r0"] == 4:
            raise KeyboardInterrupt
        return answer(task, point, ready)

    monkeypatch.setattr(worker, "_answer", answer)
    done = cli("run", study("r0 = [2, 3, 4, 5]"), "--output", tmp_path / "sweep.json")
    saved = json.loads((tmp_path / "sweep.json").read_text())
    assert done.exit_code == 130
    assert "Only 2 of 4 points finished" in done.stderr
    assert saved["interrupted"]
    assert [row["error"] is None for row in saved["points"]] == [True, True, False, False]


def test_a_sweep_with_no_answer_fails(cli, study, monkeypatch):
    assert cli("run", study("r0 = [-1, -2]")).exit_code == 2

    def ask(*_):
        raise vx.SolveError("No luck.")

    monkeypatch.setattr(Task, "ask", ask)
    assert cli("run", study("r0 = [2]")).exit_code == 3


def test_no_output_overwrites_what_was_read(cli, study, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    (tmp_path / "draws.csv").write_text("r0\n2\n")
    assert cli("run", study("r0 = [2]"), "--output", tmp_path / "saved.json").exit_code == 0
    for scenario, name in (
        (tmp_path / "allocate.toml", "us_states.csv"),
        (study('draws = "draws.csv"'), "draws.csv"),
        (tmp_path / "saved.json", "saved.json"),
    ):
        before = (tmp_path / name).read_bytes()
        done = cli("run", scenario, "--output", tmp_path / name)
        assert (done.exit_code, (tmp_path / name).read_bytes()) == (2, before)
        assert "would overwrite" in done.stderr


def test_too_few_jobs_are_refused(cli, study):
    done = cli("run", study("r0 = [2]"), "--jobs", 0)
    assert done.exit_code == 2
    assert "--jobs must be" in done.stderr

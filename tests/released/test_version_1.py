"""Whatever version 0.1.0 offered or wrote still works.

`surface.json` and the results in `saved` were written by that version. Never write them again.
The saved `paths` are cut to their first rows.
"""

import json
from pathlib import Path

import pytest

from tests.released import surface
from vaxopt.studies.scenario import read_scenario
from vaxopt.studies.sweep import Run

FOLDER = Path(__file__).parent
RELEASED = json.loads((FOLDER / "surface.json").read_text())
# These describe one run of the solver, and are no part of the answer.
EFFORT = {"solver", "benchmark", "benchmark_error", "gap", "vaxopt_version", "paths"}


@pytest.mark.parametrize("name", RELEASED["python"])
def test_a_python_name_takes_what_it_took(name):
    then, now = RELEASED["python"][name], surface.python_names()[name]
    assert set(then.get("members", ())) <= set(now.get("members", ()))
    for field, is_required in now.get("fields", {}).items():
        assert not is_required or then["fields"][field]
    assert then.get("fields", {}).keys() <= now.get("fields", {}).keys()
    for parameter, (passing, default) in then.get("parameters", {}).items():
        if passing == "VAR_KEYWORD":
            assert passing in [each[0] for each in now["parameters"].values()]
        else:
            assert now["parameters"][parameter][0] == passing
            assert default in ("required", now["parameters"][parameter][1])
    for parameter, (passing, default) in now.get("parameters", {}).items():
        is_new = parameter not in then["parameters"] and passing != "VAR_KEYWORD"
        assert not (is_new and default == "required")


def test_every_command_has_its_flags():
    now = surface.flags()
    for command, flags in RELEASED["flags"].items():
        assert set(flags) <= set(now[command])


def assert_holds(now, then, place, figures=True):
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{place}.{key}"
            assert_holds(now[key], value, f"{place}.{key}", figures and key not in EFFORT)
    elif isinstance(then, list):
        assert not figures or len(now) == len(then), place
        for new, old in zip(now, then, strict=False):
            assert_holds(new, old, place, figures)
    elif figures:
        is_number = isinstance(then, float)
        assert now == (pytest.approx(then, rel=1e-5, abs=1e-6) if is_number else then), place


@pytest.mark.parametrize("name", RELEASED["results"])
def test_a_saved_result_gives_its_keys_figures_and_charts_again(name):
    path, released = FOLDER / "saved" / f"{name}.json", RELEASED["results"][name]
    study = read_scenario(path)
    result = Run.of(study.design, None).result(study.plotted) if study.design else study.ask()
    assert_holds(result.to_dict(), json.loads(path.read_text()), name)
    assert set(released["members"]) <= set(dir(result))
    assert set(released["columns"]) <= set(map(str, result.to_frame().columns))
    for kind in released["charts"]:
        assert result.plot(kind=kind).has_data()


MARKET = ["market", "endemic", "--r0", 4, "--efficacy"]


@pytest.mark.parametrize(
    ("words", "status"),
    [([*MARKET, 0.9], 0), ([*MARKET, 9], 2), (MARKET[:-1], 2), (["absent"], 2), (["--version"], 0)],
)
def test_exit_statuses(cli, words, status):
    assert cli(*words).exit_code == status

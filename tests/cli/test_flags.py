import json
import os
import subprocess
import sys
from typing import Annotated

import pytest

import vaxopt as vx
from vaxopt.cli.flags import flags_of
from vaxopt.declaration.question import question_of
from vaxopt.ranges import NON_NEGATIVE

Number = Annotated[float, NON_NEGATIVE]


def shapes(
    market: vx.Endemic,
    *,
    r0: Number | list[Number],
    tiers: list[list[str]],
    rules: dict[str, list[list[str]]],
):
    pass


@pytest.mark.parametrize(
    ("flag", "typed", "value"),
    [
        ("r0", ["2e3"], 2000),
        ("r0", ["0.5", "0.9"], [0.5, 0.9]),
        ("r0", ["0.5,0.9"], [0.5, 0.9]),
        ("r0", ["[1, 2]"], [1, 2]),
        ("r0", ["1,000"], "1,000"),
        ("r0", ["0,9"], "0,9"),
        ("market_r0", ["4"], 4),
        ("tiers", ["80+, 70-79", "60-69"], [["80+", "70-79"], ["60-69"]]),
        ("tiers", ["80+;[0,5),[5,10)"], [["80+"], ["[0,5)", "[5,10)"]]),
        ("tiers", ["5,10"], [["5", "10"]]),
        ("rules", ["old=80+;70-79,60-69"], {"old": [["80+"], ["70-79", "60-69"]]}),
    ],
)
def test_text_takes_the_shape_of_its_input(flag, typed, value):
    assert flags_of(question_of(shapes))[flag].value(typed) == value


def test_a_flag_given_twice_is_named(cli):
    run = cli("first-best", "endemic", "--r0", 2, "--efficacy", 1, "--r0", 4, "--json")
    assert json.loads(run.stdout)["coverage"] == pytest.approx(0.75)
    assert "--r0 is given more than once" in run.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["allocate", "--doses", 1], "allocate needs REGIONS"),
        (["allocate", vx.example_path()], "allocate needs --doses"),
        (["allocate", vx.example_path(), "--doses", "many"], "not 'many'. Correct --doses"),
        (
            ["allocate", vx.example_path(), "--doses", 1, "--flows", "a", "--contacts", "b"],
            "not both",
        ),
        (
            ["allocate", "a", "--doses", 1, "--value-curve", "--price-of-equity"],
            "different questions",
        ),
        (["market", "--r0", 2], "endemic or epidemic"),
    ],
)
def test_a_wrong_command_is_refused_in_flags(cli, words, message):
    run = cli(*words)
    assert (run.exit_code, run.stdout) == (2, "")
    assert message in run.stderr


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_any_terminal_encoding_will_do(encoding, tmp_path):
    (table := tmp_path / "Łódź.csv").write_text(
        "region,population\nŁódź,700000\n東京,900000\n", "utf-8"
    )
    words = [
        "allocate",
        table,
        "--doses",
        "1e5",
        "--efficacy",
        "0.9",
        "--r0",
        "2",
        "--infected",
        "0.001",
    ]
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    run = subprocess.run(
        [sys.executable, "-m", "vaxopt", *words], capture_output=True, env=environment
    )
    assert run.returncode == 0
    assert rb"\u0141" in run.stdout

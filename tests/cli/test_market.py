import json

import pytest

COVID = ["epidemic", "--r0", 2, "--efficacy", 0.9, "--susceptible", 0.95, "--infected", 0.001]
HIV = ["endemic", "--r0", 4, "--efficacy", 1]


def words(run):
    assert run.exit_code == 0, run.stderr
    return " ".join(run.stdout.split())


def test_market_says_where_there_are_several_equilibria(cli):
    text = words(cli("market", *COVID))
    assert "Planner Competition 3 firms Monopoly" in text
    assert "there are 3 equilibria, covering 42.2%, 78.6% and 100.0%" in text


def test_subsidy_says_where_the_first_best_is_out_of_reach(cli):
    text = words(cli("subsidy", *COVID, "--cost", 0.05))
    assert "No subsidy attains the first best" in text
    assert "Bulk purchase" in text


def test_json_holds_the_result(cli, backend):
    run = cli("subsidy", *HIV, "--firms", 3, "--harm", 10, "--backend", backend, "--json")
    answer = json.loads(run.stdout)
    assert (answer["subsidy"], answer["solver"]["backend"]) == (pytest.approx(10), backend)
    answer = json.loads(cli("market", *HIV, "--firms", "competitive", "--json").stdout)
    assert (answer["monopoly"]["coverage"], answer["cournot"]) == (pytest.approx(0.5), None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*HIV, "--cost", -1], "cost must be a number from 0 to 1e+30"),
        ([*HIV, "--firms", "few"], "firms must be a whole number"),
        ([*HIV, "--infected", 0.1], "--infected does not apply to the endemic market"),
        (["epidemic", *HIV[1:]], "Epidemic needs --infected"),
    ],
)
@pytest.mark.parametrize("command", ["market", "subsidy"])
def test_bad_input_exits_with_2(cli, command, arguments, message):
    run = cli(command, *arguments)
    assert (run.exit_code, run.stdout) == (2, "")
    assert message in run.stderr

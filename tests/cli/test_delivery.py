import json

import pytest
import typer

from tests.sample_result import result_of, schedule_of
from vaxopt import InputError
from vaxopt.cli.delivery import Delivery
from vaxopt.results.evidence import Benchmark


def test_files_are_written_and_stdout_holds_only_json(tmp_path, capsys):
    result = result_of(schedule_of(["A"]))
    Delivery(True, tmp_path / "out.csv", tmp_path / "out.html").send(result)
    assert json.loads(capsys.readouterr().out) == result.to_dict()
    assert (tmp_path / "out.csv").read_text().startswith("period,A")
    assert "A gets the most." in (tmp_path / "out.html").read_text(encoding="utf-8")


def test_a_disagreeing_benchmark_still_gets_its_report(tmp_path):
    result = result_of(schedule_of(["A"]), Benchmark("formula", 0.1))
    with pytest.raises(typer.Exit) as stop:
        Delivery(False, None, tmp_path / "out.html").send(result)
    assert stop.value.exit_code == 1
    assert (tmp_path / "out.html").exists()


@pytest.mark.parametrize(
    ("output", "report", "message"),
    [
        ("in.csv", "out.html", "overwrite the input"),
        ("out.html", "out.html", r"end its name in \.csv"),
        ("out.csv", "out.pdf", r"end its name in \.html"),
    ],
)
def test_bad_destinations_are_refused_before_any_solve(tmp_path, output, report, message):
    (source := tmp_path / "in.csv").touch()
    with pytest.raises(InputError, match=message):
        Delivery(False, tmp_path / output, tmp_path / report, [None, source])

import csv
import json
import os

import openpyxl
import pandas as pd
import pytest

import vaxopt as vx
from tests.sample_result import HOSTILE_NAMES, result_of, schedule_of
from vaxopt.inputs.regions import read_regions
from vaxopt.writing.saving import write_atomically

DATES = pd.DatetimeIndex(["2021-03-04", "2021-04-03"], name="date")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("index", [None, DATES])
@pytest.mark.parametrize(
    "names", [HOSTILE_NAMES, ["A"], ["Total", "Week", "a", "A"], ["Date", "Period", "region"]]
)
def test_a_saved_schedule_reads_back_whole(tmp_path, suffix, index, names):
    schedule, path = schedule_of(names, index), tmp_path / f"plan{suffix}"
    vx.save(result_of(schedule), path)
    pd.testing.assert_frame_equal(
        vx.read_schedule(path), schedule, check_index_type=False, rtol=1e-15
    )


def test_a_lone_number_is_not_written_like_thousands(tmp_path):
    vx.save(result_of(schedule_of(["A"]).iloc[:1]), tmp_path / "plan.csv")
    assert vx.read_schedule(tmp_path / "plan.csv")["A"].tolist() == [123.456]


def test_no_name_becomes_a_formula(tmp_path):
    result = result_of(schedule_of(HOSTILE_NAMES).T.rename(columns=lambda n: f"={n}") * -1)
    vx.save(result, tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert {c.data_type for sheet in book for row in sheet for c in row} == {"s", "n"}
    assert [cell.value for cell in book.worksheets[0]["A"]] == ["region", *HOSTILE_NAMES]
    assert ("Finding", "=1 gets the most.") in book["Summary"].values

    vx.save(result, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as stream:
        header, first, *_ = csv.reader(stream)
    assert header == ["region", "'=1", "'=2"]
    assert first == ["'=1+1", "-123.456", repr(-1e6 / 3)]


def test_missing_values_are_empty_cells_and_null(tmp_path):
    result = result_of(pd.DataFrame({"price": [float("nan")], "ok": [True], "note": [None]}))
    for suffix in ("csv", "xlsx", "JSON"):
        vx.save(result, tmp_path / f"out.{suffix}")
    assert (tmp_path / "out.csv").read_text().split() == ["price,ok,note", ",True,"]
    assert list(openpyxl.load_workbook(tmp_path / "out.xlsx").active.values)[1] == (
        None,
        True,
        None,
    )
    assert json.loads((tmp_path / "out.JSON").read_text()) == result.to_dict()


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_an_input_is_never_overwritten(text_file, tmp_path, monkeypatch, link):
    source = destination = text_file(text := "region,population\nA,5\n")
    monkeypatch.chdir(tmp_path)
    result = result_of(schedule_of(["A"]), regions=read_regions(source.name))
    monkeypatch.chdir(tmp_path.parent)
    if link:
        link(source, destination := tmp_path / "link.csv")
    with pytest.raises(vx.InputError, match="would overwrite the input"):
        vx.save(result, destination)
    assert source.read_text() == text


def test_the_file_behind_a_mixing_is_an_input_too(text_file):
    path = text_file(",A,B\nA,5,1\nB,1,5")
    result = result_of(schedule_of(["A"]), mixing=vx.Mixing.from_flows(vx.read_matrix(path)))
    with pytest.raises(vx.InputError, match="would overwrite the input"):
        vx.save(result, path)


@pytest.mark.parametrize(
    ("name", "message"),
    [("out.txt", r"\.csv or \.xlsx"), ("absent/out.csv", "no folder"), ("folder.csv", "a folder")],
)
def test_bad_destinations(tmp_path, name, message):
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(vx.InputError, match=message):
        vx.save(result_of(schedule_of(["A"])), tmp_path / name)


def test_a_failed_write_leaves_the_old_file_and_no_other(text_file, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = text_file("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(vx.InputError, match="No space left"):
        write_atomically(path, "new")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_rewrite_keeps_links_and_permissions(text_file, tmp_path):
    (path := text_file("old")).chmod(0o600)
    (link := tmp_path / "link.csv").symlink_to(path)
    write_atomically(link, "new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )

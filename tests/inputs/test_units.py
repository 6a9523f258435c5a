import pytest

import vaxopt as vx


def written(tmp_path, text):
    (tmp_path / "table.csv").write_text(text)
    return tmp_path / "table.csv"


@pytest.mark.parametrize(
    "top",
    [
        "All shares in percent\nregion,population,infected",
        "region,population,infected (/1000)",
        *(
            f"region,population ({unit}),infected"
            for unit in ("1000s", "mil", "100k", "lakhs", "%")
        ),
    ],
)
def test_a_unit_that_the_file_hints_at_has_to_be_confirmed(tmp_path, top):
    with pytest.raises(vx.InputError, match="units="):
        vx.read_regions(written(tmp_path, f"{top}\nA,1.5,0.2\nB,20.25,0.3\n"))


def test_an_unknown_remark_in_a_header_is_named(tmp_path):
    with pytest.warns(vx.VaxoptWarning, match="dozens.*not read as a unit"):
        table = vx.read_regions(written(tmp_path, "region,population (dozens)\nA,15\nB,20\n"))
    assert list(table["population"]) == [15, 20]


def test_a_column_that_may_hold_dates_is_not_passed_over_in_silence(tmp_path):
    path = written(tmp_path, "when,doses\n20210104,500\n20210204,700\n")
    with pytest.warns(vx.VaxoptWarning, match="'date': 'when'"):
        vx.read_deliveries(path)
    assert vx.read_deliveries(path, columns={"date": "when"}).index[1].month == 2

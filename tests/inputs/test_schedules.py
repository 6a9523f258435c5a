import pandas as pd
import pytest

from vaxopt import InputError, VaxoptWarning, read_schedule

DOSES = {"NA": [1500, 0], "01": [20.5, 30]}


@pytest.mark.parametrize(
    "text",
    [
        "date,NA,01\n2021-01-12,1500,20.5\n2021-01-19,0,30",
        "Date;1 May 2021\n\n;NA;01\n12.01.2021;1.500;20,5\n19.01.2021;0;30",
        "period,date,NA,01\n1,2021-01-12,1500,20.5\n2,2021-01-19,0,30",
        "region,date,doses\nNA,2021-01-12,1500\n01,2021-01-19,30\n01,2021-01-12,20.5",
    ],
)
def test_wide_and_long_give_one_schedule(text_file, text):
    schedule = read_schedule(text_file(text))
    assert list(schedule.to_dict("list").items()) == list(DOSES.items())
    assert schedule.index.tolist() == [pd.Timestamp("2021-01-12"), pd.Timestamp("2021-01-19")]


def test_totals_and_remarks_go_with_notices(text_file):
    text = "period,NA,01,Total,Remarks\n1,1500,20.5,1520.5,late\n2,0,30,30,\nSum,1500,50.5,1550.5,"
    with pytest.warns(VaxoptWarning, match="left out") as notices:
        schedule = read_schedule(text_file(text))
    assert len(notices) == 3
    assert schedule.to_dict("list") == DOSES
    assert schedule.index.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("period,A,B\n1,5,\n2,6,7", "row 2, column 'B': the value is missing"),
        ("period,A,A\n1,5,6", "second column 'A'"),
        ("period,,B\n1,5,6", "column #2 has no name"),
        ("region,doses\nA,5", "no column 'date' or 'period'"),
        ("region,1,2\nA,5,6", "has regions in rows"),
        ("date,A\n03/04/2021,5", r"read_schedule\(\.\.\., date_order='dmy'"),
    ],
)
def test_faults_are_refused_with_their_place(text_file, text, message):
    with pytest.raises(InputError, match=message):
        read_schedule(text_file(text))

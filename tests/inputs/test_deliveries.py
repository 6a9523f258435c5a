from datetime import date

import pandas as pd
import pytest

from vaxopt import InputError, VaxoptWarning, read_deliveries

pytestmark = pytest.mark.filterwarnings("error::vaxopt.errors.VaxoptWarning")

DAYS = [date(2021, 2, 5), date(2021, 2, 12), date(2021, 2, 19)]


def assert_dated(deliveries):
    assert deliveries.index.name == "date"
    assert deliveries.to_dict() == dict.fromkeys(map(pd.Timestamp, DAYS), 1500)


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%y-%m-%d"),
        *(
            "%d-%b-%y",
            "%B %dth, %Y",
            "%a, %d %b %Y",
            "%d février %Y",
            "%d lutego %Y",
            "%d de febrero de %Y",
        ),
        *("%Y-%m-%dT00:00:00Z", "%Y-%m-%d 23:00:00-05:00", "%m/%d/%Y 12:00 AM", "%G-W%V-%u"),
    ],
)
def test_the_usual_spellings_of_dates(text_file, spelling):
    rows = "".join(f'"{day:{spelling}}",1500\n' for day in DAYS)
    assert_dated(read_deliveries(text_file("Date,Doses\n" + rows)))


def test_dates_under_another_header_are_not_overlooked(workbook):
    assert_dated(read_deliveries(workbook(Data=[["doses", "Woche"], *([1500, d] for d in DAYS)])))


def test_a_month_by_name_settles_the_order(text_file):
    assert read_deliveries(text_file("date,doses\n12-Jan-21,5")).index[0].day == 12


def test_serial_numbers_and_a_total(text_file):
    path = text_file("date,doses\n44232,1500\n44239,1500\n44246,1500\nTotal,4500")
    with pytest.warns(VaxoptWarning, match="as totals|number for 2021-02-05"):
        assert_dated(read_deliveries(path))


def test_an_open_order_of_day_and_month_must_be_given(text_file):
    path = text_file("date,doses\n03/04/2021,5\n10/04/2021,6")
    with pytest.raises(InputError, match=r"row 2.*date_order='dmy'\) if it is 3 April"):
        read_deliveries(path)
    assert read_deliveries(path, date_order="dmy").index[0] == pd.Timestamp("2021-04-03")
    assert read_deliveries(path, date_order="mdy").index[0] == pd.Timestamp("2021-03-04")


@pytest.mark.parametrize(
    "text",
    [
        "doses\n1500\n20",
        "1500\n20",
        "doses\n1,500.0\n20",
        "period,doses\n0,1500\n1,20",
        "week;doses\nWeek 7;1 500\nWeek 8;20",
    ],
)
def test_without_dates_periods_count_from_one(text_file, text):
    deliveries = read_deliveries(text_file(text))
    assert deliveries.index.name == "period"
    assert deliveries.to_dict() == {1: 1500, 2: 20}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,doses\n2021-02-30,5", "row 2, column 'date': '2021-02-30' is not a date"),
        ("date,doses\n13/01/2021,5\n01/20/2021,5", "row 3.*in the order dmy"),
        ("date,doses\n2021-01-01,5\n,6", "row 3.*date is missing"),
        ("date,doses\n2021-01-01,5\n2021-01-08,-6", "row 3, column 'doses'.*negative"),
        ("date,doses\n1 Jan 2021,5\n8 Jan 2021,", "row 3, column 'doses'.*missing"),
        ("date,doses\n2021-01-01 00:00,5\n2021-01-08 00:00,tbc", "row 3.*not a number"),
        ("date;doses\n2021-01-01;1.500", r"decimal='comma'\) if it is 1500"),
        ("date,shipped\n2021-01-01,5", r"read_deliveries\(\.\.\., columns={'doses': 'HEADER'}"),
        ("sent,due,doses\n2021-01-01,2021-01-03,5", "'date': 'sent'"),
        ("doses (cumulative)\n5\n9", "running total"),
        ("period,doses\n1,5\n3,5", "period 2 is missing"),
        ("doses\n5\n\n6", "row 3 is empty"),
        ("doses\n5\n-", "row 3.*not a number"),
    ],
)
def test_faults_are_refused_with_their_place(text_file, text, message):
    with pytest.raises(InputError, match=message):
        read_deliveries(text_file(text))

import pytest

from vaxopt import InputError
from vaxopt.cli.reading import Reading


def test_a_flag_reaches_only_the_file_it_is_aimed_at():
    reading = Reading(
        column=["Population=a=b", "deliveries:doses=sent"],
        where=["time: local=12:00"],
        decimal=["matrix:point", "comma"],
        date_order=["schedule:mdy", "dmy"],
    )
    assert reading.of("regions") == {
        "columns": {"population": "a=b"},
        "where": ["time: local=12:00"],
        "decimal": "comma",
    }
    assert reading.of("deliveries") == {"columns": {"doses": "sent"}, "date_order": "dmy"}
    assert reading.of("schedule") == {"date_order": "mdy"}
    assert reading.of("matrix") == {"decimal": "point"}


def test_a_pair_needs_both_halves():
    with pytest.raises(InputError, match="--column population=POP2019"):
        Reading(column=["population"]).of("regions")

import pytest

from vaxopt import InputError, VaxoptWarning
from vaxopt.catalogue import question_named
from vaxopt.cli.flags import flags_of
from vaxopt.cli.reading import options_by_file


def options(**typed):
    flags = flags_of(question_named("rollout"))
    return options_by_file(
        typed, [flags[n] for n in ("regions", "deliveries", "schedule", "flows")]
    )


def test_a_flag_reaches_only_the_file_it_is_aimed_at():
    assert options(
        column=["Population=a=b", "deliveries:doses=sent"],
        where=["time: local=12:00"],
        decimal=["matrix:point", "comma"],
        date_order=["schedule:mdy", "dmy"],
    ) == {
        "regions": {
            "columns": {"population": "a=b"},
            "where": ["time: local=12:00"],
            "decimal": "comma",
            "date_order": "dmy",
        },
        "deliveries": {"columns": {"doses": "sent"}, "date_order": "dmy"},
        "schedule": {"date_order": "mdy"},
        "flows": {"decimal": "point", "date_order": "dmy"},
    }


def test_a_pair_needs_both_halves():
    with pytest.raises(InputError, match="--column population=POP2019"):
        options(column=["population"])


def test_no_repeated_option_replaces_another():
    both = options(column=["population=men", "population=women"])
    assert both["regions"] == {"columns": {"population": ["men", "women"]}}
    for typed in ({"unit": ["infected=people", "infected=percent"]}, {"sheet": ["A", "B"]}):
        with pytest.raises(InputError, match="is given as both"):
            options(**typed)


def test_an_option_for_a_file_that_is_not_given_is_named():
    with pytest.warns(VaxoptWarning, match="--sheet schedule:B is not used"):
        options_by_file({"sheet": ["schedule:B"]}, [])

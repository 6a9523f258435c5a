import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from vaxopt.reading.cells.formulas import guarded, unguarded
from vaxopt.reading.cells.values import number_in


@given(st.integers(0, 10**14), st.sampled_from([".,", ",.", ", ", ".'", ",\xa0"]))
def test_any_grouping_gives_the_same_number(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(".,", marks))
    assert number_in(text, marks[0]) == cents / 100


@pytest.mark.parametrize("cell", ["", ".", "1,23", "0,123", "1,234 567", "12 34", "10²", True])
def test_what_is_no_number(cell):
    assert number_in(cell, ".") is None


@given(st.text("'=+-@ \ta1"))
@example(" \t")
def test_guarded_text_is_no_formula_and_comes_back(text):
    assert not guarded(text).lstrip(" ").startswith(tuple("=+-@\t"))
    assert unguarded(guarded(text)) == text

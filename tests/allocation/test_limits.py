import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from vaxopt.allocation.baselines import within_limits

AMOUNTS = st.floats(1e-12, 1e9)


@settings(max_examples=200)
@given(st.lists(st.tuples(AMOUNTS, AMOUNTS), min_size=1, max_size=6), AMOUNTS)
@example([(0.3, 1e3), (700.0, 1e3)], 1e-11)
def test_doses_are_cut_to_the_supply_however_far_above_it(regions, supply):
    wanted, caps = np.array(regions).T
    doses = within_limits(wanted, 0 * caps, caps, supply)
    assert np.all((doses >= 0) & (doses <= np.minimum(wanted, caps)))
    expected = min(supply, np.minimum(wanted, caps).sum())
    assert doses.sum() == pytest.approx(expected, rel=1e-14, abs=0)


def test_floors_hold_and_regions_at_their_cap_give_up_doses_last():
    wanted, floors, caps = np.array([[5.0, 4, 3], [1, 2, 1], [5, 9, 9]])
    assert within_limits(wanted, floors, caps, 10) == pytest.approx([5, 3, 2])
    assert within_limits(wanted, floors, caps, 6) == pytest.approx([2, 2.5, 1.5])
    assert list(within_limits(wanted, floors, caps, 4)) == [1, 2, 1]

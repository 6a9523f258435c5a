import numpy as np
import pytest

import vaxopt as vx
from tests.capacity.cases import sweden


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.get_lines()}


def test_the_curves_peak_at_the_chosen_capacities():
    both = vx.compare_investors(sweden())
    drawn = lines(both.plot())
    peaks = [max(drawn[name], key=lambda xy: xy[1]) for name in drawn if "Expected" in name]
    assert [x for x, _ in peaks] == pytest.approx([0.0268, 0.0251], rel=0.02)
    assert peaks[0][1] == pytest.approx(both.planner.expected_welfare_gain, rel=1e-3)


def test_the_compartments_run_from_the_outbreak_to_past_the_end():
    result = vx.campaign(sweden(), capacity=0.02)
    drawn = lines(result.plot())
    assert drawn["Infected"][0] == pytest.approx([0, 0.001])
    assert drawn["Infected"][-1, 1] == pytest.approx(1 - result.vaccinated)
    assert np.all(np.diff(drawn["Infected"][:, 0]) > 0)
    assert lines(result.plot(kind="price"))["Given plant"][-1, 1] == result.last_price


def test_a_flexible_plan_is_marked_at_its_own_profit():
    pandemic = sweden(infected=1e-7, discount_rate=3e-3, capacity_cost=1e10)
    result = vx.optimal_capacity(pandemic, investor="monopolist", flexible=True)
    ax = result.plot()
    assert lines(ax)["Monopolist, flexible"].tolist() == [[result.capacity, result.expected_profit]]
    assert ax.get_ylim()[1] > result.expected_profit
    assert "money" in ax.get_ylabel()
    time, rate = lines(result.plot(kind="production"))["Monopolist"].T
    assert (time[0], time[-1]) == (result.campaign_start, result.campaign_end)
    assert np.diff(time) @ rate[1:] == pytest.approx(result.vaccinated)


@pytest.mark.parametrize("kind", ["capacity", "compartments", "price", "production"])
@pytest.mark.parametrize("question", [vx.compare_investors, vx.capacity_subsidy])
def test_building_nothing_can_be_drawn(question, kind):
    ax = question(sweden(income=5.79e5)).plot(kind=kind)
    assert ax.get_lines() or ax.texts[0].get_text() == "No plant, so no sales"

import numpy as np
import pytest

import vaxopt as vx
from tests.capacity.cases import reference, sweden
from vaxopt.analytic.campaign import fixed_rate
from vaxopt.analytic.capacity import Accounts
from vaxopt.analytic.production_replay import replay


@pytest.mark.parametrize("case", reference("campaigns"))
def test_reference(case):
    pandemic, capacity = vx.Pandemic(**case["parameters"]), case["capacity"]
    outcome = fixed_rate(pandemic, capacity)
    found = outcome._asdict() | Accounts(pandemic).figures(capacity, outcome)
    for name, expected in case["expect"].items():
        assert found[name].item() == pytest.approx(expected, rel=1e-7), name


@pytest.mark.parametrize("capacity", np.geomspace(1e-6, 100, 9))
def test_error_functions_agree_with_integration(capacity):
    pandemic = sweden(infected=1e-5, discount_rate=2e-3, firm_discount_rate=1e-2)
    exact = fixed_rate(pandemic, capacity)
    integrated = replay(pandemic, np.append(0, exact.campaign_end - 30), np.array([capacity]))
    assert np.ravel(integrated) == pytest.approx(np.ravel(exact), rel=1e-8)


def test_the_best_capacity_beats_a_dense_scan_by_a_hair():
    pandemic = sweden(infected=1e-7)
    capacity = np.geomspace(1e-3, 1e-2, 2000)
    accounts = Accounts(pandemic)
    scanned = accounts.figures(capacity, fixed_rate(pandemic, capacity))["expected_profit"].max()
    assert -1e-9 < accounts.best("expected_profit") / scanned - 1 < 1e-5

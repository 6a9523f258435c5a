import pandas as pd
import pytest

import vaxopt as vx
from tests.programme.inputs import town

TWO_SHOTS = vx.Vaccine(efficacy=[0.5, 0.9], interval_days=14)
DATED = vx.Disease(infectious_days=5, transmission=pd.Series({pd.Timestamp("2030-01-01"): 0.8}))


def shots(first, second=0):
    columns = {"first_shots": first, "second_shots": second}
    return pd.DataFrame({"period": range(1, len(first) + 1), "age_group": "60+", **columns})


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"efficacy": [0.9, 0.5], "interval_days": 21}, "only 0.5 after the second"),
        ({"efficacy": [0.5, 0.9]}, "need a wait"),
        ({"efficacy": 0.9, "interval_days": 21}, "but there is one"),
        ({"efficacy": [0.5, 0.7, 0.9]}, "one shot or two"),
        ({"efficacy": 0.9, "harm_reduction": [0.1, 0.2]}, "harm_reduction has 2 values"),
        ({"efficacy": 90}, "from 0 to 1"),
    ],
)
def test_vaccines(values, words):
    with pytest.raises(vx.InputError, match=words):
        vx.Vaccine(**values)


def test_a_disease_needs_its_days_or_a_preset():
    with pytest.raises(vx.InputError, match="needs infectious_days"):
        vx.Disease(latent_days=3)
    covid = vx.Disease(preset="covid", latent_days=2)
    assert (covid.infectious_days, covid.latent_days) == (5, 2)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"infected": 0}, "Nobody is infected"),
        ({"ages": None}, "need fatality"),
        ({"aim": "harm"}, "need harm"),
        ({"fatality": 0}, "deaths would be 0"),
        ({"infected": 0.5, "recovered": 0.4}, "add up to 1.1"),
        ({"exposed": 0.01, "disease": vx.Disease(infectious_days=5)}, "latent_days is 0"),
        ({"disease": DATED}, "has dates"),
        ({"disease": vx.Disease(infectious_days=5, latent_days=1e-4)}, "time steps of"),
        ({"regions": range(100), "r0": [2] * 100, "deliveries": [1] * 900}, "270,000 numbers"),
        ({"r0_scales": [1, 1]}, "different numbers"),
        ({"priorities": {"pro_rata": [["60+"]]}}, "another name"),
        ({"schedule": shots([5e4])}, "50,000 shots by period 1, but the deliveries are 40,000"),
        ({"schedule": shots([3e4]), "max_daily_share": 0.001}, "max_daily_share allows 7,000"),
        ({"schedule": shots([3e4]), "max_coverage": 0.1}, r"\(North, 60\+\).*allows 20,000"),
        ({"schedule": shots([1e4], 1e3)}, "the vaccine has one shot"),
        ({"schedule": shots([1e4, 0], [0, 1e3]), "vaccine": TWO_SHOTS}, "waited interval_days"),
    ],
)
def test_plans(changes, words):
    with pytest.raises(vx.InputError, match=words):
        vx.plan(**town(**changes))


def test_a_simulation_may_overdraw_the_supply_but_says_so():
    with pytest.warns(vx.VaxoptWarning, match="simulated as given"):
        run = vx.simulate(**town(), schedule=shots([5e4]))
    assert run.schedule["first_shots"].sum() == 5e4


def test_a_priority_needs_deliveries():
    with pytest.raises(vx.InputError, match="share out deliveries"):
        vx.simulate(**town(deliveries=None), priority="oldest_first")

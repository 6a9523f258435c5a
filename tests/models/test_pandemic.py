import pytest

import vaxopt as vx
from tests.capacity.cases import reference, sweden


def test_the_preset_is_the_base_case():
    assert sweden().model_dump() == reference("capacity")[0]["parameters"]


def test_the_firms_discount_rate_follows_unless_given():
    assert sweden().replace(discount_rate=3e-4).firm_discount_rate == 3e-4
    assert sweden(firm_discount_rate=0).replace(discount_rate=3e-4).firm_discount_rate == 0


@pytest.mark.parametrize("name", vx.Pandemic.model_fields)
@pytest.mark.parametrize("value", [-1, float("nan"), float("inf"), "1"])
def test_every_parameter_is_refused_by_name(name, value):
    with pytest.raises(vx.InputError, match=rf"^{name} must be"):
        sweden(**{name: value})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"infected": 0}, "infected must be"),
        ({"infected": 1}, "infected must be"),
        ({"discount_rate": 0}, "discount_rate must be"),
        ({"discount_rate": 4}, "discount_rate must be at most 5 times transmission_rate"),
        ({"transmission_rate": 0.09 * 365}, "same unit of time"),
        ({"incom": 1}, "Did you mean 'income'"),
    ],
)
def test_nonsense_is_refused(changes, message):
    with pytest.raises(vx.InputError, match=message):
        sweden(**changes)


def test_a_missing_discount_rate_is_named_once():
    with pytest.raises(vx.InputError, match=r"needs .*, discount_rate") as refusal:
        vx.Pandemic(transmission_rate=0.1)
    assert "firm_discount_rate" not in str(refusal.value)


def test_an_unknown_preset_is_refused():
    with pytest.raises(vx.InputError, match="Did you mean 'sweden'"):
        vx.Pandemic.preset("Sweden")

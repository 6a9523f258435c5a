import pytest

import vaxopt as vx
from tests.capacity.cases import sweden

PEOPLE = 9e6


def test_a_population_adds_figures_and_changes_none():
    plain, real = (vx.optimal_capacity(sweden(**given)) for given in ({}, {"population": PEOPLE}))
    added = {name: x for name, x in real.scalars().items() if x != plain.scalars()[name]}
    assert added == pytest.approx(
        {
            "doses_per_day": PEOPLE * plain.capacity,
            "people_vaccinated": PEOPLE * plain.vaccinated,
            "first_price_per_dose": plain.first_price / PEOPLE,
            "last_price_per_dose": plain.last_price / PEOPLE,
        }
    )
    assert plain.doses_per_day is None
    assert real.paths.price_per_dose.iloc[-1] == real.last_price_per_dose


def test_the_summary_and_the_charts_speak_of_doses_and_days():
    result = vx.optimal_capacity(sweden(population=PEOPLE))
    summary = result.summary()
    assert "241,216 doses a day" in summary.finding
    assert summary.finding.endswith("by day 65.")
    assert summary.figures["Last price, a dose"] == f"{result.last_price / PEOPLE:,.0f}"
    assert "nobody recovers" in summary.notes[0]
    assert result.plot(kind="production").get_lines()[0].get_ydata()[-1] == pytest.approx(241215.8)


def test_a_dose_subsidy_is_also_given_for_one_dose():
    result = vx.capacity_subsidy(sweden(population=PEOPLE), instrument="dose")
    assert result.subsidy_per_dose == result.subsidy / PEOPLE
    assert f"{result.subsidy_per_dose:,.0f} a dose" in result.summary().finding


def test_income_per_person_is_another_way_to_give_income():
    pandemic = sweden(population=PEOPLE, income_per_person=60)
    assert pandemic.income == 5.4e8
    saved = vx.Pandemic(**pandemic.model_dump())
    assert saved.replace(population=1e6).income == 6e7
    assert saved.replace(income=1e8).income_per_person is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"income_per_person": 60}, "income_per_person needs population"),
        ({"population": PEOPLE}, "Pandemic needs income"),
        ({"population": PEOPLE, "income_per_person": 60, "income": 1}, "Give only one"),
    ],
)
def test_income_must_be_clear(changes, message):
    with pytest.raises(vx.InputError, match=message):
        vx.Pandemic(**sweden().model_dump(exclude={"income"}), **changes)

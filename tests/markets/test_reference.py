"""Values computed elsewhere: the reference files, and the figures of Goodkin-Gold et al. (2020)."""

import json
import math
from pathlib import Path

import pytest

import vaxopt as vx

REFERENCE = Path(__file__).parents[1] / "reference"
COVID = vx.Epidemic(r0=2, efficacy=1, susceptible=0.9361, infected=0.0019)
MEASLES = vx.Endemic(r0=16, efficacy=1)
MEASLES_COVERAGE = {1: 0.75, 2: 0.80690911419, 5: 0.86043560763}


def cases(name):
    for case in json.loads((REFERENCE / name).read_text()):
        market = getattr(vx, case["model"])(**case["parameters"])
        firms = {"firms": case["firms"]} if "firms" in case else {}
        yield market, case.get("question", "optimal_subsidy"), firms, case["expect"]


def measles_equilibrium(firms):
    """The file has these firms selling no measles vaccine, which is wrong. See the test below."""
    coverage = MEASLES_COVERAGE[firms]
    risk = 1 - 1 / (16 * (1 - coverage))
    return {
        "coverage": coverage,
        "all_coverages": [coverage],
        "quantity": coverage,
        "infection_risk": risk,
        "welfare": 1 - risk * (1 - coverage),
        "marginal_private_benefit": risk,
        "marginal_externality": 1 - risk,
    }


@pytest.mark.parametrize(
    ("name", "share_error"), [("markets.json", 1e-7), ("subsidies.json", 1e-6)]
)
def test_the_reference_files_hold(name, share_error, backend):
    for market, question, firms, expected in cases(name):
        if question == "equilibrium" and market == MEASLES and firms["firms"] in MEASLES_COVERAGE:
            expected = measles_equilibrium(**firms)
        result = getattr(vx, question)(market, **firms, backend=backend)
        assert result.optimality == "global"
        assert result.benchmark.agrees
        for field, value in expected.items():
            is_share = "coverage" in field or field in ("quantity", "infection_risk")
            error = share_error if is_share else 1e-6 * market.harm
            assert getattr(result, field) == pytest.approx(value, abs=error), (market, firms, field)


def test_selling_no_measles_vaccine_is_no_equilibrium(backend):
    # With nothing sold, a firm that covers 3/4 at a price of 3/4 earns 9/16, not 0.
    deviation = vx.firm_model(MEASLES, others=0)
    assert vx.solve(deviation, backend=backend).objective == pytest.approx(9 / 16)


@pytest.mark.parametrize(
    ("r0", "share", "prevalence", "subsidy"), [(4, 0.5, 0.25, 3), (16, 0.75, 0.1875, 15)]
)
def test_hiv_and_measles(r0, share, prevalence, subsidy, backend):
    market = vx.Endemic(r0=r0, efficacy=1, harm=10)
    found = vx.equilibrium(market, backend=backend)
    assert (found.price, found.coverage, found.prevalence) == pytest.approx(
        (10 * share, share, prevalence)
    )
    assert vx.optimal_subsidy(market, backend=backend).subsidy == pytest.approx(10 * subsidy)


def test_hiv_splits_the_possible_gain_in_thirds(backend):
    found = vx.equilibrium(vx.Endemic(r0=4, efficacy=1), backend=backend)
    assert (found.profit, found.consumer_gain, found.welfare_loss) == pytest.approx(
        (0.25, 0.25, 0.25)
    )


def test_sars(backend):
    found = vx.equilibrium(vx.Endemic(r0=1.1, efficacy=1), backend=backend)
    assert found.price == pytest.approx(found.coverage) == pytest.approx(1 - 1 / math.sqrt(1.1))
    assert found.price < 0.05
    assert found.prevalence == pytest.approx(0.04, abs=0.005)


def test_circumcision(backend):
    market = vx.Endemic(r0=4, efficacy=0.6, harm=7000, cost=3200)
    found = vx.equilibrium(market, firms="competitive", backend=backend)
    assert (found.coverage, found.price, found.regime) == (0, None, "LR2")
    assert found.marginal_externality == pytest.approx(1050)


def test_society_can_prefer_the_vaccine(backend):
    market = vx.Epidemic(r0=2, efficacy=0.5, infected=0.1, susceptible=0.8)
    found = vx.drug_versus_vaccine(market, backend=backend)
    assert found.welfare_difference == pytest.approx(-0.088, abs=5e-4)


@pytest.mark.parametrize(
    ("r0", "expected"),
    [
        (1.5, (0.167, 0.288, 0.760, 0.173, 0.249, 0.0548)),
        (2, (0.285, 0.466, 0.667, 0.371, 0.467, 0.1853)),
    ],
)
def test_the_covid_calibration(r0, expected, backend):
    market = COVID.replace(r0=r0)
    firm = vx.equilibrium(market, backend=backend)
    returns = vx.increasing_returns(market, backend=backend)
    found = (
        firm.coverage,
        firm.price,
        firm.welfare / (firm.welfare + firm.welfare_loss),
        returns.coverage,
        returns.stockpile,
        vx.optimal_subsidy(market, backend=backend).subsidy,
    )
    assert found == pytest.approx(expected, abs=5e-4)


def test_the_first_order_subsidy_misses_the_first_best(backend):
    market = COVID.replace(efficacy=0.9, cost=0.05)
    assert vx.equilibrium(market, subsidy=0.0922, backend=backend).coverage == pytest.approx(
        0.327, abs=5e-4
    )
    (jump,) = vx.optimal_subsidy(market, backend=backend).jumps
    assert (jump.subsidy, jump.before, jump.after) == pytest.approx((0.24495, 0.3608, 1), abs=5e-5)


def test_imports_lower_the_welfare_gain(backend):
    market = vx.Endemic(r0=4, efficacy=0.9, imported_hazard=0.1)
    found = vx.equilibrium(market, backend=backend)
    assert found.consumer_gain + found.profit == pytest.approx(0.533, abs=5e-4)
    assert found.infection_risk == pytest.approx(1 - 1 / math.sqrt(4))

"""Each closed form against the search, which uses none of them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vaxopt.analytic import endemic, epidemic
from vaxopt.analytic.market_optima import MarketOptima
from vaxopt.analytic.market_values import MarketTerms, Values

r0s, efficacies, costs = st.floats(1.05, 12), st.floats(0.1, 1), st.floats(0.001, 0.99)
seeds, shares = st.floats(1e-5, 0.3), st.sampled_from([0, 1 / 7, 1 / 2, 1])


def terms(is_epidemic, r0, seed, efficacy, cost):
    rates = {"turnover": 1, "recovery_rate": 0, "imported_hazard": seed}
    disease = {"infected": seed / r0, "susceptible": 1} if is_epidemic else rates
    shared = {"r0": r0, "efficacy": efficacy, "cost": cost, "harm": 1, "harm_spread": 0}
    return MarketTerms([shared | disease])


def searched_equilibrium(market, share, net_cost):
    return MarketOptima(market).equilibrium(market.rows, np.full(1, share), np.full(1, net_cost))


def searched_subsidy(market, share):
    return np.ravel(MarketOptima(market).subsidy(market.rows, *np.array([[share], [0], [np.inf]])))


@given(r0s, efficacies, costs, shares)
def test_the_endemic_formulas(r0, efficacy, cost, share):
    market = terms(False, r0, 0, efficacy, cost * efficacy)
    best = endemic.first_best(market)
    assert best == pytest.approx(MarketOptima(market).first_best())
    assert endemic.equilibrium(market, share, market.cost) == pytest.approx(
        searched_equilibrium(market, share, market.cost), abs=1e-9
    )
    assert np.r_[endemic.subsidy(market, share), best] == pytest.approx(
        searched_subsidy(market, share), abs=1e-9
    )


@given(r0s, efficacies, costs, seeds, st.booleans())
def test_demand(r0, efficacy, price, seed, is_epidemic):
    market = terms(is_epidemic, r0, seed, efficacy, price)
    demand = epidemic.demand if is_epidemic else endemic.demand_with_imports
    assert demand(market, price) == pytest.approx(searched_equilibrium(market, 0, price), abs=1e-9)


@given(st.floats(0.2, 12), seeds)
def test_the_costless_monopolies(r0, seed):
    market = terms(True, r0, seed, 1, 0)
    assert epidemic.costless_monopoly(market) == pytest.approx(searched_equilibrium(market, 1, 0))
    market = terms(False, r0, seed, 1, 0)
    coverage = endemic.demand_with_imports(market, endemic.costless_monopoly_price(market))
    assert coverage == pytest.approx(searched_equilibrium(market, 1, 0))


@given(r0s, efficacies, seeds, st.floats(0.01, 0.99))
def test_epidemic_social_benefit_and_where_it_rises(r0, efficacy, seed, coverage):
    market = terms(True, r0, seed, efficacy, 0)
    here, benefit = Values(market, coverage), epidemic.social_benefit(market, coverage)
    assert benefit == pytest.approx(here.price + here.externality)
    rises = epidemic.social_benefit(market, coverage + 1e-6) > benefit
    assert rises == (epidemic.returns_increase(market, coverage) > 0)


@pytest.mark.parametrize(
    ("market", "attains"),
    [(terms(True, 0.96, 0.12, 0.7, 0.3), True), (terms(True, 1.87, 0.004, 0.9, 0.05), False)],
)
def test_the_first_order_subsidy_holds_only_without_a_jump(market, attains):
    formula = epidemic.first_order_subsidy(market, 1, MarketOptima(market).first_best())
    assert (formula.item() == pytest.approx(searched_subsidy(market, 1)[0])) == attains

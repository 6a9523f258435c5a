"""The market benchmarks of `vaxopt.analytic`, under the names and units of the solver's results."""

import numpy as np

import vaxopt as vx
from vaxopt.analytic import epidemic
from vaxopt.analytic.market_values import Values
from vaxopt.markets.witness import Witness

Market = vx.Endemic | vx.Epidemic


def equilibrium(market: Market, firms: int | str = 1, subsidy: float = 0) -> dict[str, float]:
    witness, harm = Witness([vars(market)]), market.harm
    values = Values(witness.terms, witness.equilibrium_position([firms], subsidy)[0])[0]
    margin = 0.0 if firms == "competitive" else harm * values.price - market.cost + subsidy
    return {
        "coverage": values.coverage,
        "infected": values.risk * (1 - market.efficacy * values.coverage),
        "marginal_private_benefit": harm * values.price,
        "marginal_externality": harm * values.externality if values.risk else 0.0,
        "welfare": market.base_welfare - market.pool * harm * values.loss,
        "profit": market.pool * values.coverage * margin,
    }


def endemic_subsidy(market: vx.Endemic, firms: int | str = 1) -> dict[str, float]:
    (subsidy,), (coverage,), _ = Witness([vars(market)]).best_subsidy([firms], np.zeros(1), np.inf)
    doses = market.pool * coverage
    return {
        "subsidy": subsidy,
        "outlay": subsidy * doses,
        "bulk_purchase_outlay": market.cost * doses + equilibrium(market, firms)["profit"],
    }


def endemic_drug(market: vx.Endemic) -> dict[str, float]:
    """The drug's profit and welfare, less the vaccine's."""
    vaccine, risk = equilibrium(market), Values(Witness([vars(market)]).terms, 0.0).risk.item()
    profit = max(market.efficacy * market.harm - market.cost, 0) * market.pool * risk
    welfare = market.base_welfare - market.pool * market.harm * risk + profit
    return {
        "profit_difference": profit - vaccine["profit"],
        "welfare_difference": welfare - vaccine["welfare"],
    }


def first_order_subsidy(market: vx.Epidemic, coverage: float) -> float:
    """The subsidy at which this coverage meets a monopolist's first-order condition."""
    terms = Witness([vars(market)]).terms
    return market.harm * epidemic.first_order_subsidy(terms, 1, coverage).item()

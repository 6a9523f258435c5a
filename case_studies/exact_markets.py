"""The market benchmarks of `vaxopt.analytic`, under the names and units of the solver's results.

They hold for equal harm. Without imports the endemic ones are closed forms. The others are roots
of first-order conditions on a closed-form curve.
"""

import vaxopt as vx
from vaxopt.analytic import endemic, epidemic
from vaxopt.analytic.market_curve import Setting, Values
from vaxopt.analytic.market_search import Search

Market = vx.Endemic | vx.Epidemic


def equilibrium(market: Market, firms: int | str = 1, subsidy: float = 0) -> dict[str, float]:
    setting, share = _setting(market), _share(firms)
    net_cost = (market.cost - subsidy) / market.harm
    if market.seed:
        coverage = Search(setting, 0, 1).equilibrium(share, net_cost)
    else:
        coverage = endemic.equilibrium(setting, share, net_cost)
    figures = at_coverage(market, coverage)
    margin = figures["marginal_private_benefit"] - market.cost + subsidy if share else 0.0
    return figures | {"profit": market.pool * coverage * margin}


def at_coverage(market: Market, coverage: float) -> dict[str, float]:
    values, harm, pool = Values(_setting(market), coverage), market.harm, market.pool
    infected = values.risk * (1 - market.efficacy * coverage)
    return {
        "coverage": coverage,
        "infection_risk": values.risk,
        "infected": infected,
        "marginal_private_benefit": harm * values.price,
        "marginal_externality": harm * values.externality if values.risk else 0.0,
        "welfare": market.base_welfare - pool * harm * values.loss,
    }


def endemic_subsidy(market: vx.Endemic, firms: int | str = 1) -> dict[str, float]:
    setting = _setting(market)
    subsidy = market.harm * endemic.subsidy(setting, _share(firms))
    doses = market.pool * endemic.first_best(setting)
    return {
        "subsidy": subsidy,
        "outlay": subsidy * doses,
        "bulk_purchase_outlay": market.cost * doses + equilibrium(market, firms)["profit"],
    }


def endemic_drug(market: vx.Endemic) -> dict[str, float]:
    """The drug's profit and welfare, less the vaccine's."""
    vaccine, neither = equilibrium(market), at_coverage(market, 0)
    margin = max(market.efficacy * market.harm - market.cost, 0)
    profit = margin * market.pool * neither["infection_risk"]
    return {
        "profit_difference": profit - vaccine["profit"],
        "welfare_difference": neither["welfare"] + profit - vaccine["welfare"],
    }


def first_order_subsidy(market: vx.Epidemic, coverage: float) -> float:
    """The subsidy at which this coverage meets a monopolist's first-order condition."""
    return market.harm * epidemic.first_order_subsidy(_setting(market), 1, coverage)


def _setting(market: Market) -> Setting:
    is_epidemic = isinstance(market, vx.Epidemic)
    return Setting(
        is_epidemic, market.reproduction, market.seed, market.efficacy, market.relative_cost
    )


def _share(firms: int | str) -> float:
    return 0.0 if firms == "competitive" else 1 / float(firms)

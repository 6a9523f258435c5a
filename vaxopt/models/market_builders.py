"""A market's problems as plain Pyomo models, to extend and hand to `vaxopt.solve`.

Each has the expressions `coverage`, `infection_risk`, `price`, `social_benefit` and `loss`, and
mutable parameters. Money is in units of harm, and quantities are shares of the pool. A model starts
beside its best point on a scan, but IPOPT is local: after a change, try other starts as well.
The objective is divided by the parameter `scale`. Lower it from 1 where the risk is tiny.
"""

import numpy as np
import pyomo.environ as pyo

from vaxopt.models.market import Firms, Market, check_market, checked_firms, market_share, net_cost
from vaxopt.models.market_block import Shape, parameter_values, place
from vaxopt.models.market_curve import Curve, position_of, scan_positions
from vaxopt.models.market_problems import (
    Problem,
    declare_equilibrium,
    declare_firm,
    declare_government,
    declare_planner,
)
from vaxopt.ranges import NON_NEGATIVE, Range


def planner_model(market: Market) -> pyo.ConcreteModel:
    """Minimise `loss`, the harm of infections plus the cost of doses."""
    scan = _scan(market)
    return _built(declare_planner, market, scan, int(np.argmin(scan.excess_loss)))


def firm_model(market: Market, *, others: float = 0.0, subsidy: float = 0.0) -> pyo.ConcreteModel:
    """Maximise one firm's `profit` on its `output`, when the `others` cover that share."""
    scan = _scan(market)
    others = Range(0, market.most_coverage).check("others", others)
    net, least = net_cost(market, 1, subsidy), position_of(market, others)
    scan = Curve(market, np.r_[least, scan.position[scan.position > least]])
    start = int(np.argmax((scan.price - net) * (scan.coverage - others)))
    return _built(declare_firm, market, scan, start, net_cost=net, others=others)


def equilibrium_model(
    market: Market, *, firms: Firms = 1, subsidy: float = 0.0
) -> pyo.ConcreteModel:
    """The first-order conditions of like firms, started at the lowest equilibrium.

    They hold where the objective is 0. They are not sufficient: check a solution with `firm_model`.
    """
    scan, share = _scan(market), market_share(checked_firms(firms))
    net = net_cost(market, share, subsidy)
    start = _lowest_equilibrium(scan, share, net)
    model = _built(declare_equilibrium, market, scan, start, net_cost=net, share=share)
    _start_firms(model, market, scan.marginal_revenue(share)[start] - net)
    return model


def government_model(
    market: Market, *, firms: Firms = 1, cost_of_funds: float = 0.0
) -> pyo.ConcreteModel:
    """Choose the `subsidy` that minimises `loss` + λ·`outlay`, subject to the firms' conditions.

    Those are first-order conditions, so the model knows nothing of jumps in output. Check its
    subsidy with `equilibrium`.
    """
    scan, share = _scan(market), market_share(checked_firms(firms))
    cost_of_funds = NON_NEGATIVE.check("cost_of_funds", cost_of_funds)
    margin = scan.marginal_revenue(share) - market.relative_cost
    subsidies = np.maximum(-margin, 0)
    unaided = _lowest_equilibrium(scan, share, market.relative_cost)
    start = unaided + int(
        np.argmin((scan.loss + cost_of_funds * subsidies * scan.coverage)[unaided:])
    )
    model = _built(
        declare_government, market, scan, start, share=share, cost_of_funds=cost_of_funds
    )
    model.subsidy.value = float(subsidies[start]) if start else 0.0
    _start_firms(model, market, margin[start] + model.subsidy.value)
    return model


def _scan(market: Market) -> Curve:
    check_market(market)
    return Curve(market, scan_positions(market))


def _built(
    problem: Problem, market: Market, scan: Curve, start: int, **parameters: float
) -> pyo.ConcreteModel:
    model = problem(Shape.of(market))
    for name, value in (parameter_values(market) | parameters).items():
        model.component(name).set_value(value)
    place(model, market, *scan.position[[0, start, -1]])
    return model


def _lowest_equilibrium(scan: Curve, share: float, net: float) -> int:
    """The first node from which no firm wants to expand."""
    output = scan.coverage - (1 - share) * scan.coverage[:, None]
    profit = (scan.price - net) * output
    return int(np.argmax(~np.triu(profit > profit.diagonal()[:, None]).any(axis=1)))


def _start_firms(model: pyo.ConcreteModel, market: Market, margin: float) -> None:
    model.most_coverage.set_value(market.most_coverage)
    model.rent.value, model.shortfall.value = max(float(margin), 0.0), max(-float(margin), 0.0)

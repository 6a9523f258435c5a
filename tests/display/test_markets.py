import numpy as np
import pytest

import vaxopt as vx

COVID = vx.Epidemic(r0=2, efficacy=0.9, susceptible=0.95, infected=0.001)


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.get_lines()}


def test_every_outcome_is_marked_on_the_demand_curve():
    drawn = lines(vx.compare_markets(COVID).plot())
    demand = drawn["Demand (private benefit)"].T
    for label in ("Monopoly: 32.1%", "3 firms: 42.2%", "3 firms, other equilibria"):
        coverage, price = drawn[label].T
        assert price == pytest.approx(np.interp(coverage, *demand), abs=1e-4)


def test_the_jump_is_drawn_at_its_threshold():
    result = vx.optimal_subsidy(COVID)
    (jump,) = result.jumps
    expected = np.array([[jump.subsidy, jump.before], [jump.subsidy, jump.after]])
    assert lines(result.plot())["Jump"] == pytest.approx(expected)


@pytest.mark.parametrize(
    "market",
    [
        vx.Endemic(r0=0.5, efficacy=1),
        vx.Endemic(r0=4, efficacy=1, harm=1e6),
        COVID.replace(harm_spread=0.7, cost=0.02),
    ],
)
def test_the_best_subsidy_tops_the_welfare_curve(market):
    result = vx.optimal_subsidy(market, cost_of_funds=0.1)
    curves = [line for line in result.plot(kind="welfare").get_lines() if line.get_ls() == "-"]
    assert max(max(line.get_ydata()) for line in curves) == pytest.approx(
        result.net_welfare, rel=1e-4
    )
    assert "Marginal social benefit" in lines(vx.first_best(market).plot())

"""The planner's global optimum."""

from vaxopt.markets.basins import Basin, first_lowest, peaks
from vaxopt.markets.solver import MarketSolver
from vaxopt.models.market_curve import Curve, position_of
from vaxopt.models.market_problems import declare_planner


def planned(solver: MarketSolver) -> Curve:
    """The least coverage that maximises welfare. In an epidemic, 0 is often a second peak."""
    scan, cost = solver.scan, solver.market.relative_cost
    found = peaks(scan.position, scan.social_benefit - cost, scan.social_benefit + cost)
    return first_lowest([local_plan(solver, basin) for basin in found], lambda plan: plan.loss)


def local_plan(solver: MarketSolver, basin: Basin, cost: float | None = None) -> Curve:
    """The planner's optimum in one basin, at the market's cost or at another."""
    scan = solver.scan
    cost = solver.market.relative_cost if cost is None else cost
    return solver.solve(
        declare_planner,
        basin,
        unit=solver.near(basin, scan.social_benefit) + cost,
        money={"cost": cost},
        scale=1.0 if basin.pinned else solver.near(basin, scan.density),
    )


def at_coverage(solver: MarketSolver, coverage: float) -> Curve:
    """The market with its coverage given."""
    return local_plan(solver, Basin.at(position_of(solver.market, coverage)))

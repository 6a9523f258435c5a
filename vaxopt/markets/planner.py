"""The planner's global optimum."""

from vaxopt.markets.basins import Basin, first_lowest, peaks
from vaxopt.markets.solver import MarketSolver
from vaxopt.models.market_curve import Curve, position_of
from vaxopt.models.market_problems import declare_planner


def planned(solver: MarketSolver) -> Curve:
    """The least coverage that maximises welfare. In an epidemic, 0 is often a second peak."""
    scan = solver.scan
    found = peaks(
        scan.position, scan.margin + scan.externality, scan.margin_size + scan.externality
    )
    plans = [_local_plan(solver, basin) for basin in found]
    return first_lowest(plans, lambda plan: plan.excess_loss)


def _local_plan(solver: MarketSolver, basin: Basin) -> Curve:
    scan, market = solver.scan, solver.market
    return solver.solve(
        declare_planner,
        basin,
        unit=solver.near(basin, scan.margin_size + scan.externality),
        money={"cost": market.excess_cost},
        baseline_risk=market.baseline_risk,
        scale=1.0 if basin.pinned else solver.near(basin, scan.density) * solver.resolution(basin),
    )


def at_coverage(solver: MarketSolver, coverage: float) -> Curve:
    """The market with its coverage given."""
    return _local_plan(solver, Basin.at(position_of(solver.market, coverage)))

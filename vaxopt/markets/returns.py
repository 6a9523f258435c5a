"""`increasing_returns`: where each dose does more good than the last, and what follows."""

from dataclasses import dataclass

import numpy as np

from vaxopt.analytic import epidemic
from vaxopt.display.summary import Summary
from vaxopt.errors import InputError
from vaxopt.markets import wording
from vaxopt.markets.basins import Basin, peaks
from vaxopt.markets.planner import at_coverage
from vaxopt.markets.solver import MarketSolver
from vaxopt.markets.witness import Witness
from vaxopt.markets.wording import percent
from vaxopt.models.market import Market
from vaxopt.models.market_curve import Curve
from vaxopt.models.market_problems import declare_even_split, declare_peak_returns, declare_planner
from vaxopt.results.evidence import Benchmark
from vaxopt.results.result import Result
from vaxopt.solvers.backend import BackendName


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class IncreasingReturns(Result):
    """Social returns increase from no coverage up to `coverage`, which is 0 if they never do.

    Below `stockpile`, giving one of two like regions everything beats an even split. Below
    `stockpile_any_split`, it beats uneven splits too. Both are shares of one region's population.
    """

    question = "increasing_returns"

    coverage: float
    stockpile: float
    stockpile_any_split: float

    def summary(self) -> Summary:
        market = self.inputs["market"]
        notes = []
        if self.stockpile_any_split < self.stockpile:
            notes.append(
                f"Above {percent(self.stockpile_any_split)} it is better still to give the second "
                "region a little."
            )
        return Summary(
            title=f"Increasing returns: {wording.disease(market)}",
            finding=f"Each dose does more good than the last until {percent(self.coverage)} of "
            f"{wording.buyers(market)} are covered. Giving one of two like regions the whole "
            f"stockpile beats an even split up to {percent(self.stockpile)} of its population."
            if self.coverage
            else "No dose does more good than the last: two like regions should share evenly.",
            notes=notes,
            proof="Global: once social benefit falls with coverage, it never rises again.",
            assumptions=wording.assumptions(market),
        )


def increasing_returns(market: Market, *, backend: BackendName = "auto") -> IncreasingReturns:
    """Where the marginal social benefit rises, and the stockpile that should not be shared.

    In an epidemic it rises while R₀(s + S∞) > 2 (Goodkin-Gold et al., 2020, proposition 13). For
    an endemic disease it never does.
    """
    solver = MarketSolver(market, backend)
    if market.harm_spread:
        raise InputError(
            "increasing_returns needs harm_spread = 0: with unequal harm the first doses always "
            "do most good."
        )
    witness, nothing = Witness(market), at_coverage(solver, 0.0)
    found, benchmark = [0.0, 0.0, 0.0], witness.at(nothing)
    if witness.setting.epidemic:
        peak = _peak(solver)
        if peak > 0:
            even = _even_split(solver, nothing, peak)
            found = [peak, even, min(even, _as_good_as_first(solver, nothing, peak))]
        expected = epidemic.increasing_returns(witness.setting)
        benchmark = Benchmark("Lambert W", float(np.abs(np.subtract(found, expected)).max()))
    return IncreasingReturns(
        coverage=found[0],
        stockpile=market.pool * found[1],
        stockpile_any_split=market.pool * found[2],
        optimality="global",
        solver=solver.report,
        benchmark=benchmark,
        inputs={"market": market},
    )


def _peak(solver: MarketSolver) -> float:
    """Social benefit rises while (z − R₀I₀)·coth(z/2) > 2, in the scan's own terms."""
    scan = solver.scan
    exposure = np.exp(scan.state)
    rising = (exposure - solver.market.seed) / np.tanh(exposure / 2) - 2
    return float(solver.solve(declare_peak_returns, peaks(scan.position, rising)[0]).coverage)


def _as_good_as_first(solver: MarketSolver, nothing: Curve, peak: float) -> float:
    """The coverage, past the peak, at which a dose would do as well in the other region."""
    scan, first = solver.scan, nothing.social_benefit
    positions = np.r_[peak, scan.position[scan.position > peak]]
    lead = Curve(solver.market, positions).social_benefit - first
    basin = peaks(positions, lead)[0]
    return float(solver.solve(declare_planner, basin, unit=first, money={"cost": first}).coverage)


def _even_split(solver: MarketSolver, nothing: Curve, peak: float) -> float:
    """The coverage of one region that does as well as half of it in both."""
    market, nodes = solver.market, solver.scan.position
    positions = np.unique(np.concatenate([nodes, 2 * nodes]).clip(peak, 1))
    whole, half = Curve(market, positions), Curve(market, positions / 2)
    basin = peaks(positions, 2 * half.loss - whole.loss - nothing.loss)[0]
    if basin.pinned:
        return float(basin.start)
    other = Basin(basin.low / 2, basin.start / 2, basin.high / 2)
    point = solver.solve(declare_even_split, basin, other=other, unvaccinated_loss=nothing.loss)
    return float(point.coverage)

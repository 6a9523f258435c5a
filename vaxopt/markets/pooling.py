"""`pooled_externality`: what pooled data hide (Goodkin-Gold et al., 2020, appendix C)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vaxopt.display.summary import Summary, Table
from vaxopt.display.text import format_value
from vaxopt.errors import InputError
from vaxopt.markets import wording
from vaxopt.markets.planner import at_coverage
from vaxopt.markets.solver import MarketSolver
from vaxopt.markets.units import outcome_fields
from vaxopt.markets.witness import Witness
from vaxopt.models.market import Endemic, Market, check_market
from vaxopt.ranges import NON_NEGATIVE, POSITIVE, Range
from vaxopt.results.evidence import worst
from vaxopt.results.result import Result
from vaxopt.solvers.backend import BackendName


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PooledExternality(Result):
    """The marginal externality of the first dose. `bias` is the inferred less the true mean."""

    question = "pooled_externality"

    mean_externality: float
    inferred_externality: float
    inferred_r0: float
    bias: float
    groups: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """One row a group."""
        return self.groups

    def summary(self) -> Summary:
        market = self.inputs["market"]
        data = "prevalence" if isinstance(market, Endemic) else "early growth"
        return Summary(
            title="The externality of the first dose, from pooled data",
            finding=f"Pooled {data} suggests R0 {self.inferred_r0:.4g} and an externality of "
            f"{format_value(self.inferred_externality)}. The groups' true mean is "
            f"{format_value(self.mean_externality)}.",
            tables=[Table("Groups", self.groups, {"weight": ".1%", "infection_risk": ".1%"})],
            proof="Nothing is optimised: each group's equation has one stable root.",
            assumptions=[*wording.assumptions(market), "The groups differ in R0, and never meet."],
        )


def pooled_externality(
    market: Market,
    *,
    r0: Iterable[float],
    weights: Iterable[float] | None = None,
    backend: BackendName = "auto",
) -> PooledExternality:
    """The mean of MEX(0) over separate groups, beside what an analyst infers by pooling them.

    The groups are `market` with each of these `r0`. `weights` are their sizes, equal by default.
    For an endemic disease the analyst takes R₀ from pooled prevalence, and overstates MEX by
    θH × the weight of the groups with R₀ ≤ 1. In an epidemic the analyst takes the mean R₀.
    """
    check_market(market)
    r0 = _numbers("r0", r0, POSITIVE)
    weights = [1.0] * len(r0) if weights is None else _numbers("weights", weights, NON_NEGATIVE)
    if len(weights) != len(r0) or not sum(weights):
        raise InputError(f"weights must be {len(r0)} numbers, one for each r0, and not all 0.")
    reports, checks = [], []

    def first_dose(reproduction_number: float) -> tuple[float, float]:
        solver = MarketSolver(market.replace(r0=reproduction_number), backend)
        point = at_coverage(solver, 0.0)
        reports.append(solver.report)
        checks.append(Witness(solver.market).at(point))
        fields = outcome_fields(solver.market, point)
        return fields["infection_risk"], fields["marginal_externality"]

    shares = np.array(weights) / sum(weights)
    risks, externalities = np.array([first_dose(each) for each in r0]).T
    inferred_r0, risk = float(shares @ r0), float(shares @ risks)
    if isinstance(market, Endemic):  # the steady state, solved for R₀
        inferred_r0 = 1 / (1 - risk) - market.seed / risk if risk else 1.0
    inferred_r0 = float(np.clip(inferred_r0, min(r0), max(*r0, 1)))  # against rounding
    inferred, mean = first_dose(inferred_r0)[1], float(shares @ externalities)
    groups = {"r0": r0, "weight": shares, "infection_risk": risks, "externality": externalities}
    return PooledExternality(
        mean_externality=mean,
        inferred_externality=inferred,
        inferred_r0=inferred_r0,
        bias=inferred - mean,
        groups=pd.DataFrame(groups, index=pd.RangeIndex(1, len(r0) + 1, name="group")),
        optimality="global",
        solver=reports[0].including(reports[1:]),
        benchmark=worst(checks),
        inputs={"market": market, "r0": r0, "weights": weights},
    )


def _numbers(name: str, values: object, valid: Range) -> list[float]:
    if not isinstance(values, Iterable) or isinstance(values, str) or not (listed := list(values)):
        raise InputError(f"{name} must be a list with one number for each group, not {values!r}.")
    return [valid.check(f"Each of {name}", value) for value in listed]

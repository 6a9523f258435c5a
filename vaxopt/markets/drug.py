"""`drug_versus_vaccine`: which of the two a monopolist would rather develop."""

from dataclasses import dataclass

import pandas as pd

from vaxopt.display.summary import Summary, Table
from vaxopt.display.text import format_value
from vaxopt.markets import wording
from vaxopt.markets.outcomes import equilibrium
from vaxopt.markets.planner import at_coverage
from vaxopt.markets.solver import MarketSolver
from vaxopt.markets.units import outcome_fields
from vaxopt.markets.witness import Witness
from vaxopt.models.market import Epidemic, Market
from vaxopt.results.evidence import worst
from vaxopt.results.result import Result
from vaxopt.solvers.backend import BackendName


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class DrugVersusVaccine(Result):
    """Each difference is the drug's figure less the vaccine's. `patients` are those treated."""

    question = "drug_versus_vaccine"

    patients: float
    drug_profit: float
    drug_welfare: float
    vaccine_coverage: float
    vaccine_profit: float
    vaccine_welfare: float
    profit_difference: float
    welfare_difference: float

    def summary(self) -> Summary:
        market = self.inputs["market"]
        columns = {
            "Drug": [self.drug_profit, self.drug_welfare],
            "Vaccine": [self.vaccine_profit, self.vaccine_welfare],
            "Drug less vaccine": [self.profit_difference, self.welfare_difference],
        }
        return Summary(
            title=f"Drug or vaccine: {wording.disease(market)}",
            finding=f"The monopolist {_preference(self.profit_difference)}. "
            f"Society {_preference(self.welfare_difference)}.",
            tables=[Table("Under monopoly", pd.DataFrame(columns, index=["Profit", "Welfare"]))],
            proof=wording.EQUILIBRIUM_PROOF,
            assumptions=[
                *wording.assumptions(market),
                "The drug has the vaccine's efficacy and cost, relieves harm but not "
                "transmission, and sells to every patient at the mean harm that it averts.",
            ],
        )


def _preference(difference: float) -> str:
    better = "drug" if difference > 0 else "vaccine"
    gain = format_value(abs(difference))
    return f"does better with the {better}, by {gain}" if difference else "is indifferent"


def drug_versus_vaccine(market: Market, *, backend: BackendName = "auto") -> DrugVersusVaccine:
    """A monopolist's vaccine beside a drug of the same efficacy and cost.

    The drug sells at θH to every patient, μΦ(0) when endemic and I₀ + S₀Φ(0) in an epidemic, unless
    it costs more than that. Its welfare is W(0) + (θH − c)·patients.
    """
    vaccine, solver = equilibrium(market, backend=backend), MarketSolver(market, backend)
    point = at_coverage(solver, 0.0)
    unvaccinated = outcome_fields(market, point)
    margin = market.efficacy * market.harm - market.cost
    already_ill = market.infected if isinstance(market, Epidemic) else 0.0
    patients = already_ill + market.pool * unvaccinated["infection_risk"] if margin > 0 else 0.0
    profit = max(margin, 0.0) * patients
    welfare = unvaccinated["welfare"] + profit
    return DrugVersusVaccine(
        patients=patients,
        drug_profit=profit,
        drug_welfare=welfare,
        vaccine_coverage=vaccine.coverage,
        vaccine_profit=vaccine.profit,
        vaccine_welfare=vaccine.welfare,
        profit_difference=profit - vaccine.profit,
        welfare_difference=welfare - vaccine.welfare,
        optimality="global",
        solver=vaccine.solver.including([solver.report]),
        benchmark=worst([vaccine.benchmark, Witness(market).at(point)]),
        inputs={"market": market},
    )

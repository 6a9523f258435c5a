"""`drug_versus_vaccine`: which of the two a monopolist would rather develop."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from vaxopt.declaration.common import BackendInput
from vaxopt.declaration.question import question
from vaxopt.display.summary import Summary, Table
from vaxopt.display.text import format_value
from vaxopt.markets import wording
from vaxopt.markets.analysis import PopulationAnalysis, rows_of
from vaxopt.markets.inputs import (
    MarketInput,
)
from vaxopt.markets.outcomes import equilibria
from vaxopt.markets.together import CHAIN, alone, together
from vaxopt.results.result import Result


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


def _comparisons(analysis: PopulationAnalysis) -> list[DrugVersusVaccine]:
    demand, count = analysis.demand, len(analysis.harm)
    vaccines, nothing = equilibria(analysis, [1] * count, [0.0] * count), analysis.at_coverage(0.0)
    unvaccinated = analysis.outcome(nothing)
    margin = np.maximum(demand.efficacy * analysis.harm - analysis.dose_cost, 0.0)
    already_ill = demand.each("infected") if demand.equations.epidemic else 0.0
    patients = (already_ill + analysis.pool * unvaccinated["infection_risk"]) * (margin > 0)
    profit = margin * patients
    welfare = unvaccinated["welfare"] + profit
    columns = {
        f"vaccine_{name}": np.array([getattr(each, name) for each in vaccines])
        for name in ("coverage", "profit", "welfare")
    }
    benchmarks = [each.benchmark for each in vaccines], analysis.value_benchmarks(nothing, 0.0)
    columns |= analysis.evidence(*benchmarks) | {
        "patients": patients,
        "drug_profit": profit,
        "drug_welfare": welfare,
        "profit_difference": profit - columns["vaccine_profit"],
        "welfare_difference": welfare - columns["vaccine_welfare"],
    }
    return [DrugVersusVaccine(**fields) for fields in rows_of(columns)]


@question(chain=CHAIN, together=together(_comparisons))
def drug_versus_vaccine(
    market: MarketInput, *, backend: BackendInput = "auto"
) -> DrugVersusVaccine:
    """A monopolist's vaccine beside a drug of the same efficacy and cost.

    The drug sells at θH to every patient, μΦ(0) when endemic and I₀ + S₀Φ(0) in an epidemic, unless
    it costs more than that. Its welfare is W(0) + (θH − c)·patients.
    """
    return alone(_comparisons, market, backend)

"""The harm that given doses avert, recomputed by Lambert's W. Doses go to the susceptible."""

import pandas as pd

from vaxopt.analytic.allocation import expected_risk
from vaxopt.analytic.final_size import infection_risk


def harm_averted(regions: pd.DataFrame, doses: pd.Series, efficacy: float | None) -> float:
    """`regions` is a table from `read_regions`, and `doses` is indexed by region."""
    table = regions.set_index("region")
    susceptible = table.get("susceptible", 1 - table.infected - table.get("recovered", 0))
    r0 = table.r0 if "r0" in table else table.rt / susceptible
    protected = table.get("efficacy", efficacy) * doses[table.index] / table.population

    def harm(unprotected: pd.Series) -> float:
        risk = infection_risk(r0.to_numpy(), unprotected.to_numpy(), table.infected.to_numpy())
        if "r0_spread" in table:
            columns = (r0, table.r0_spread, unprotected, table.infected)
            risk = expected_risk(*(column.to_numpy() for column in columns))
        return float((table.get("harm", 1) * table.population * unprotected * risk).sum())

    return harm(susceptible) - harm((susceptible - protected).clip(lower=0))

"""A result made from any table, for testing what renders and writes results without a solve."""

from dataclasses import dataclass

import pandas as pd

from vaxopt.display.summary import Summary, Table
from vaxopt.results.evidence import SolverReport
from vaxopt.results.result import Result

HOSTILE_NAMES = ["=1+1", "<b>", "$a_$", "[/red]", "'=x", "@SUM(A1)", "-5", "NA", "01", 'é;"a",\nb']


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SampleResult(Result):
    question = "sample"

    table: pd.DataFrame

    def to_frame(self):
        return self.table

    def summary(self):
        name = str(self.table.columns[0])
        return Summary(
            title=f"Title {name}",
            finding=f"{name} gets the most.",
            proof=f"Proof {name}",
            figures={name: name},
            tables=[Table(f"Table {name}", self.table)],
            notes=[name],
            assumptions=[f"Assumed {name}"],
        )


def result_of(table, benchmark=None, **inputs):
    solver = SolverReport("casadi", "Solve_Succeeded", 3, 0.01)
    return SampleResult(
        optimality="global", solver=solver, benchmark=benchmark, inputs=inputs, table=table
    )


def schedule_of(names, index=None):
    index = pd.RangeIndex(1, 3, name="period") if index is None else index
    doses = {name: [123.456 + at, 1e6 / 3] for at, name in enumerate(names)}
    return pd.DataFrame(doses, index=index).rename_axis(columns="region")

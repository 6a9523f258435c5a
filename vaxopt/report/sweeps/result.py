"""A sweep's table as a result, so that it is printed, saved and reported like any other."""

from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from vaxopt.allocation.over_time import own_schedule
from vaxopt.allocation.over_time.deliveries import period_labels
from vaxopt.models.mixing import Mixing
from vaxopt.results.result import Result
from vaxopt.results.summary import Summary, Table
from vaxopt.results.text import counted, format_amount, format_value

NOT_RUN = "Not run"

_MOST_COLUMNS_SHOWN = 5
_FEWEST_TO_CORRELATE = 10
_VERDICTS = {
    "global": "a global optimum",
    "local": "a local optimum",
    "bounded": "an answer within a stated gap",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Sweep(Result):
    """`points` is the table of `sweep`, and `plotted` the column that the finding is about.

    `optimality` and `benchmark` are those of the weakest point.
    """

    question = "sweep"

    interrupted: bool
    plotted: str
    points: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        return self.points

    def _public_fields(self) -> dict[str, Any]:
        fields = super()._public_fields()
        inputs = dict(fields["inputs"])
        if isinstance(base := inputs["base"], BaseModel):
            # A default must stay one, to follow the swept values as it did.
            inputs["base"] = {"model": type(base).__name__, **base.model_dump(exclude_unset=True)}
        return fields | {"inputs": {name: _saved(name, value) for name, value in inputs.items()}}

    def summary(self) -> Summary:
        points = self.points
        swept, is_grid = points.attrs["swept"], points.attrs["is_grid"]
        solved = points[points["error"].isna()]
        errors = points["error"].dropna().astype(str)
        failed = errors[~errors.str.startswith(NOT_RUN)]
        counts = {"Solved": len(solved), "Failed": len(failed), NOT_RUN: len(errors) - len(failed)}
        shown = list(dict.fromkeys([*swept, self.plotted, *measures(points)]))
        shown = shown[: max(_MOST_COLUMNS_SHOWN, len(swept) + 1)]
        tables = [] if is_grid else _drivers(solved, swept, self.plotted)
        numbered = points.set_axis(pd.RangeIndex(1, len(points) + 1, name="point"))
        tables.append(Table("The points", numbered[shown].apply(labelled)))
        notes = [
            f"{counted(len(failed), 'point')} failed, and the finding leaves such points out. "
            f"The first: {error}"
            for error in failed.head(1)
        ]
        if counts[NOT_RUN]:
            cause = errors.drop(failed.index).iloc[0].removeprefix(f"{NOT_RUN}: ")
            notes.insert(0, f"Unfinished, with {counted(counts[NOT_RUN], 'point')} left: {cause}")
        reached = solved["optimality"].value_counts()
        verdicts = [f"{_VERDICTS[kind]} at {counted(n, 'point')}" for kind, n in reached.items()]
        return Summary(
            title=f"Sweep of {self.inputs['question']} over {', '.join(swept)}",
            finding=_finding(solved, swept, self.plotted, is_grid),
            figures={label: f"{count:,}" for label, count in counts.items() if count},
            tables=tables,
            notes=notes,
            assumptions=[
                "At each point, the swept values replace those of the base.",
                "Each point is solved on its own, as if its values were known for certain.",
            ],
            proof=f"Found {'; '.join(verdicts)}. The evidence is that of all points together, "
            "and a benchmark that of the worst.",
        )


def measures(table: pd.DataFrame) -> list[str]:
    """The result's numeric columns: first those that vary, and last those that echo an input."""
    swept = table.attrs.get("swept", [])
    numeric = table.drop(columns=swept, errors="ignore").select_dtypes("number")

    def dullness(name: str) -> tuple[bool, bool, bool]:
        values = numeric[name].dropna()
        is_aside = name == "benchmark_error" or name.startswith("result_")
        is_flat = values.empty or np.allclose(values, values.iloc[0], rtol=1e-6, atol=0)
        return values.empty, is_aside, is_flat

    return sorted(numeric, key=dullness)


def labelled(values: pd.Series) -> pd.Series:
    """A column whose tables, lists and matrices are replaced by words."""
    if values.dtype != object:
        return values
    return values.map(lambda value: value if np.isscalar(value) else _label(value))


def _label(value: Any) -> str | None:
    if isinstance(value, pd.Series):
        value = value.tolist()
    elif isinstance(value, Mixing) and "source" in value.to_frame().attrs:
        value = PurePath(value.source).name
    return None if value is None else " ".join(str(value).split())


def _saved(name: str, value: Any) -> Any:
    """Deliveries and schedules with their dates, in the form that a roll-out saves them."""
    if name == "over":
        if isinstance(value, pd.DataFrame):
            rows = value.to_dict("records")
            return [{key: _saved(key, cell) for key, cell in row.items()} for row in rows]
        return {key: [_saved(key, each) for each in values] for key, values in value.items()}
    if name not in ("deliveries", "schedule") or not isinstance(value, pd.Series | pd.DataFrame):
        return value
    if isinstance(value, pd.DataFrame):
        labels, doses = own_schedule.labelled(value).index, value.to_dict("records")
    else:
        labels, doses = period_labels(value.index, name), value.tolist()
    return [{labels.name: label, "doses": each} for label, each in zip(labels, doses, strict=True)]


def _finding(solved: pd.DataFrame, swept: list[str], name: str, is_grid: bool) -> str:
    solved = solved.dropna(subset=name)
    values, over = solved[name], counted(len(solved), "point" if is_grid else "draw")
    if solved.empty:
        return f"No point has a value of {name}."
    if format_amount(values.min()) == format_amount(values.max()):
        return f"Over {over}, {name} is {format_amount(values.min())}."
    if not is_grid:
        low, median, high = map(format_amount, values.quantile([0.05, 0.5, 0.95]))
        return f"Over {over}, the median of {name} is {median}; 90% lie from {low} to {high}."

    def extreme(position: int) -> str:
        point = {key: labelled(solved[key]).iloc[position] for key in swept}
        place = ", ".join(f"{key} {format_value(value)}" for key, value in point.items())
        return f"{format_amount(values.iloc[position])} (at {place})"

    return (
        f"Over {over}, {name} runs from {extreme(values.argmin())} to {extreme(values.argmax())}."
    )


def _drivers(solved: pd.DataFrame, swept: list[str], name: str) -> list[Table]:
    """Spearman's correlation of each drawn value with the answer, the strongest first."""
    drawn = solved[swept].select_dtypes("number")
    ranks = drawn.assign(**{name: solved[name]}).corr("spearman")[name].drop(name).dropna()
    if len(solved) < _FEWEST_TO_CORRELATE or ranks.empty:
        return []
    frame = ranks.sort_values(key=abs, ascending=False).to_frame("rank correlation")
    return [Table(f"What moves {name}", frame, {"rank correlation": "+.2f"})]

"""The base of every answer."""

import copy
import dataclasses
import textwrap
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from vaxopt import __version__
from vaxopt.results.evidence import Benchmark, Optimality, SolverReport
from vaxopt.results.plain import to_plain
from vaxopt.results.summary import Summary
from vaxopt.results.text import counted, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(ABC):
    """An answer with its evidence. Immutable and picklable.

    `inputs` holds the arguments of the function named by `question`. Fields whose names start with
    an underscore serve the plots and stay out of `to_dict()`.
    """

    question: ClassVar[str]

    optimality: Optimality
    solver: SolverReport
    benchmark: Benchmark | None
    inputs: dict[str, Any]

    def __getattribute__(self, name: str) -> Any:
        # A frozen dataclass does not freeze its tables, so callers get copies.
        value = super().__getattribute__(name)
        if name[0] != "_" and isinstance(value, dict | pd.DataFrame | pd.Series | np.ndarray):
            return copy.deepcopy(value)
        return value

    @abstractmethod
    def summary(self) -> Summary:
        """The finding, the key figures and the tables, as plain text."""

    def evidence(self) -> list[str]:
        """Sentences on how sure the answer is."""
        solver = self.solver
        sentences = [
            self.summary().proof,
            f"IPOPT ({solver.backend}): {solver.status}, "
            f"{counted(solver.iterations, 'iteration')}, {solver.seconds:.2f} s.",
        ]
        if benchmark := self.benchmark:
            verdict = "agrees to" if benchmark.agrees else "DISAGREES by"
            sentences.append(f"Benchmark ({benchmark.source}): {verdict} {benchmark.error:.1e}.")
        return sentences

    def to_dict(self) -> dict[str, Any]:
        """Every field, the inputs and the format's version, as values that JSON can hold."""
        fields = self._public_fields()
        fields["inputs"] = fields.pop("inputs")  # last, as it can be long
        header = {"format_version": FORMAT_VERSION, "vaxopt_version": __version__}
        return to_plain({"question": self.question, **header, **fields})

    def scalars(self) -> dict[str, Any]:
        """The fields that are single values: one row of a sweep."""
        row = {
            name: value
            for name, value in self._public_fields().items()
            if name != "benchmark" and (value is None or np.isscalar(value))
        }
        row["optimality"] = row.pop("optimality")
        return row | {"benchmark_error": self.benchmark.error if self.benchmark else None}

    def to_frame(self) -> pd.DataFrame:
        """The result's main table."""
        return pd.DataFrame([self.scalars()])

    def plot(self, ax: "Axes | None" = None, *, kind: str | None = None) -> "Axes":
        """Draw the result's main chart, or the one named by `kind`, and return its axes."""
        from vaxopt.report.charts import plot

        return plot(self, ax, kind)

    def _public_fields(self) -> dict[str, Any]:
        names = [field.name for field in dataclasses.fields(self)]
        return {name: self.__dict__[name] for name in names if not name.startswith("_")}

    def __repr__(self) -> str:
        summary = self.summary()
        width = max(map(len, summary.figures), default=0)
        figures = [f"  {label:<{width}}  {value}" for label, value in summary.figures.items()]
        lines = [summary.title, summary.finding, *figures, *summary.notes, *self.evidence()]
        return "\n".join(textwrap.fill(printable(line), 100) for line in lines)

    def _repr_html_(self) -> str:
        from vaxopt.report.html import notebook_view

        return notebook_view(self)

"""A result's inputs, as a reader of its report wants to see them."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import PurePath

import numpy as np
import pandas as pd
from pydantic import BaseModel

from vaxopt.display.summary import Table
from vaxopt.display.text import counted, format_value
from vaxopt.results.result import Result

_LONGEST_LIST = 12


@dataclass
class Inputs:
    """Every input in a few words, and in full those that are tables."""

    values: dict[str, str] = field(default_factory=dict)
    tables: list[Table] = field(default_factory=list)

    def add(self, name: str, value: object) -> None:
        if isinstance(value, list | tuple | np.ndarray) and len(value) > _LONGEST_LIST:
            value = pd.DataFrame(value, index=pd.RangeIndex(1, len(value) + 1))
        if hasattr(value, "to_frame") and not isinstance(value, pd.Series):
            value = value.to_frame()
        if isinstance(value, pd.DataFrame | pd.Series):
            self._add_table(name, value)
        elif parts := _parts(value):
            if not isinstance(value, Mapping):
                self.values[name] = type(value).__name__
            for part, item in parts.items():
                self.add(part if part not in self.values else f"{name}: {part}", item)
        elif isinstance(value, list | tuple | np.ndarray):
            self.values[name] = "; ".join(map(_exact, value))
        elif value is not None:
            self.values[name] = _exact(value)

    def _add_table(self, name: str, value: pd.DataFrame | pd.Series) -> None:
        # A report is sent to others, so it names the file and not the folders it lay in.
        source = PurePath(str(value.attrs.get("source", ""))).name
        self.values[name] = counted(len(value), "row") + (f", from {source}" if source else "")
        frame = value.to_frame(value.name or name) if isinstance(value, pd.Series) else value
        if "region" in frame and isinstance(frame.index, pd.RangeIndex):
            frame = frame.set_index("region")
        self.tables.append(Table(f"Input: {name}", frame))


def described_inputs(result: Result) -> Inputs:
    inputs = Inputs()
    for name, value in result.inputs.items():
        inputs.add(name, value)
    return inputs


def _parts(value: object) -> dict[str, object]:
    if isinstance(value, Mapping | BaseModel):
        return {str(name): item for name, item in dict(value).items()}
    if dataclasses.is_dataclass(value):
        names = (each.name for each in dataclasses.fields(value))
        return {name.lstrip("_"): getattr(value, name) for name in names}
    return {}


def _exact(value: object) -> str:
    """Unrounded, so that the question can be asked again from the report."""
    return format_value(value, ",.15g")

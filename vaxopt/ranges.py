"""Valid ranges of numbers: one description serves arguments, parameters and table columns."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from types import NoneType
from typing import Any, Self, get_args

from pydantic_core import SchemaValidator, ValidationError, core_schema

from vaxopt.errors import InputError


@dataclass(frozen=True)
class Range:
    """Finite numbers between two ends. `Annotated[float, Range(...)]` checks a pydantic field."""

    low: float
    high: float = math.inf
    low_open: bool = False
    high_open: bool = False
    whole: bool = False

    def contains(self, values: Any) -> Any:
        """Whether a number, or each one in an array, is in the range. NaN never is."""
        above = values > self.low if self.low_open else values >= self.low
        below = values < self.high if self.high_open else values <= self.high
        return above & below & (abs(values) < math.inf)

    def check(self, name: str, value: object) -> float:
        """The value as a float, or an error that gives the name and this range."""
        try:
            return float(_validator(self).validate_python(value))
        except ValidationError:
            raise refusal(name, self, value) from None

    @classmethod
    def of(cls, schema: Mapping[str, Any]) -> Self:
        """The range that a number's JSON Schema states."""
        low_open, high_open = "exclusiveMinimum" in schema, "exclusiveMaximum" in schema
        low = schema.get("exclusiveMinimum", schema.get("minimum", -math.inf))
        high = schema.get("exclusiveMaximum", schema.get("maximum", math.inf))
        return cls(low, high, low_open, high_open, whole=schema["type"] == "integer")

    def __str__(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        low = f"above {self.low:g}" if self.low_open else f"of at least {self.low:g}"
        if self.high == math.inf:
            return f"{kind} {low}" if self.low > -math.inf else kind
        if not (self.low_open or self.high_open):
            return f"{kind} from {self.low:g} to {self.high:g}"
        return f"{kind} {low} and {'below' if self.high_open else 'at most'} {self.high:g}"

    def __get_pydantic_core_schema__(self, source: Any, _: object = None) -> core_schema.CoreSchema:
        ends = {
            "gt" if self.low_open else "ge": self.low,
            "lt" if self.high_open else "le": self.high,
        }
        limits: Any = {k: int(x) if self.whole else x for k, x in ends.items() if math.isfinite(x)}
        number = (
            core_schema.int_schema(**limits)
            if self.whole
            else core_schema.float_schema(**limits, allow_inf_nan=False)
        )
        schema = core_schema.no_info_before_validator_function(_as_float, number)
        return core_schema.nullable_schema(schema) if NoneType in get_args(source) else schema


def refusal(name: str, expected: object, value: object) -> InputError:
    try:
        shown = f"{_as_float(value):.12g}"
    except ValueError:
        shown = f"{value!r:.60}"
    return InputError(f"{name} must be {expected}, not {shown}.", input=name)


def _as_float(value: object) -> float:
    """Left to itself, pydantic would take True and "2" for numbers."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise ValueError("not a number")
    try:
        return float(value)
    except OverflowError:  # an integer beyond any float
        return math.inf


@functools.lru_cache(256)
def _validator(valid: Range) -> SchemaValidator:
    return SchemaValidator(valid.__get_pydantic_core_schema__(float))


POSITIVE = Range(0, low_open=True)
NON_NEGATIVE = Range(0)
SHARE = Range(0, 1)
POSITIVE_SHARE = Range(0, 1, low_open=True)
COUNT = Range(1, whole=True)

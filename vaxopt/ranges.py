"""Valid ranges of numbers: one description serves arguments, parameters and table columns."""

import math
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

from pydantic_core import core_schema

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
        if isinstance(value, bool) or not isinstance(value, Real | Decimal):
            raise InputError(f"{name} must be {self}, not {value!r}.")
        try:
            number = float(value)
        except OverflowError:  # an integer beyond any float
            number = math.inf
        if not self.contains(number) or (self.whole and not number.is_integer()):
            raise InputError(f"{name} must be {self}, not {number:.12g}.")
        return number

    def __str__(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        low = f"above {self.low:g}" if self.low_open else f"of at least {self.low:g}"
        if self.high == math.inf:
            return f"{kind} {low}"
        if not (self.low_open or self.high_open):
            return f"{kind} from {self.low:g} to {self.high:g}"
        return f"{kind} {low} and {'below' if self.high_open else 'at most'} {self.high:g}"

    def __get_pydantic_core_schema__(self, *_: object) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(
            lambda value, field: self.check(str(field.field_name), value)
        )


POSITIVE = Range(0, low_open=True)
NON_NEGATIVE = Range(0)
SHARE = Range(0, 1)
POSITIVE_SHARE = Range(0, 1, low_open=True)
COUNT = Range(1, whole=True)

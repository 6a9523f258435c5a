"""One question whose answer is known without IPOPT."""

from collections.abc import Callable
from dataclasses import dataclass

from vaxopt.results.result import Result


@dataclass(frozen=True)
class Case:
    """`ask(backend=...)` gives a result, whose field `figure` should equal `analytic`."""

    group: str
    name: str
    ask: Callable[..., Result]
    figure: str
    analytic: float

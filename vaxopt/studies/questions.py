"""The public questions and the names they take, read off their signatures."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Self, get_args

import vaxopt
from vaxopt.errors import InputError, listing, suggestion
from vaxopt.results.result import Result


@dataclass(frozen=True)
class Question:
    """A function whose first argument is the base: a market, a pandemic or a regions table."""

    function: Callable[..., Result]
    base: inspect.Parameter
    keywords: tuple[str, ...]
    required: tuple[str, ...]

    @classmethod
    def of(cls, question: object) -> Self:
        """From a public function, its name, or a function of the user's that returns a result."""
        is_own = inspect.isfunction(question) and not question.__module__.startswith("vaxopt.")
        name = getattr(question, "__name__", question)
        function = question if is_own else _public(name)
        if not callable(function) or not inspect.signature(function).parameters:
            nearest = suggestion(str(name).lower(), question_names())
            raise InputError(f"question cannot be {name!r}. {nearest}")
        base, *others = inspect.signature(function).parameters.values()
        named = [each for each in others if each.kind is not each.VAR_KEYWORD]
        keywords = [each.name for each in named]
        if len(named) < len(others):
            if unpacked := get_args(others[-1].annotation):
                keywords += unpacked[0].__annotations__
            elif base.name == "regions":  # the trade-offs hand their options on to `allocate`
                keywords += cls.of("allocate").keywords
        required = tuple(each.name for each in named if each.default is each.empty)
        return cls(function, base, tuple(dict.fromkeys(keywords)), required)

    @property
    def name(self) -> str:
        return self.function.__name__

    def check_complete(self, given: Collection[str]) -> None:
        if missing := [name for name in self.required if name not in given]:
            raise InputError(f"{self.name} needs {listing(missing)}.")


def question_names() -> list[str]:
    return [name for name in dir(vaxopt) if _public(name)]


def _public(name: object) -> Callable[..., Result] | None:
    """`solve` is no question: it takes a Pyomo model, and changes it."""
    if not isinstance(name, str) or name == "solve" or name not in dir(vaxopt):
        return None
    function = getattr(vaxopt, name)
    answer = function.__annotations__.get("return") if inspect.isfunction(function) else None
    return function if isinstance(answer, type) and issubclass(answer, Result) else None

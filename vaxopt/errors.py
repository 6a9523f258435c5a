"""The one family of errors and warnings. They are data, which each front end words for itself."""

import difflib
import warnings
from collections.abc import Iterable

from vaxopt.phrases import Phrase, Spelling, Text, in_python


class _Message(Exception):
    """What is wrong (`cause`), what to do about it (`remedy`), and the `input` that it is about."""

    def __init__(self, cause: Text = "", remedy: Text = "", *, input: str | None = None) -> None:
        self.cause, self.remedy, self.input = Phrase(cause), Phrase(remedy), input
        super().__init__(self.worded(in_python))

    @property
    def phrase(self) -> Phrase:
        return self.cause + " " + self.remedy if str(self.remedy) else self.cause

    def worded(self, spell: Spelling) -> str:
        """The message, with each setting written as a front end's users give it."""
        return self.phrase.worded(spell)


class VaxoptError(_Message):
    """Base of every error that vaxopt raises on purpose."""


class InputError(VaxoptError, ValueError):
    """A parameter, table or model that cannot be used. The message names the cause."""


class SolveError(VaxoptError):
    """The solver did not reach an answer that passes its checks."""


class VaxoptWarning(_Message, UserWarning):
    """Something the user should know about an input or an answer."""


def warn(cause: Text, remedy: Text = "", *, input: str | None = None) -> None:
    warnings.warn(VaxoptWarning(cause, remedy, input=input), stacklevel=3)


def suggestion(name: object, valid: Iterable[object]) -> str:
    """A sentence that names the nearest valid name, or else lists the first few."""
    names = [str(each) for each in valid]
    if nearest := difflib.get_close_matches(str(name), names, n=1):
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from {listing(names, most=15)}."


def listing(names: Iterable[object], most: int = 5) -> str:
    """Quoted names for a message, cut short where there are many."""
    quoted = [repr(str(name)) for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def check_choice(name: str, value: object, valid: Iterable[str]) -> None:
    choices = list(valid)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} cannot be {value!r}.", suggestion(value, choices), input=name)

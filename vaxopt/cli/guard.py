"""Errors, warnings and Ctrl-C as messages on stderr and an exit status."""

import functools
import sys
import warnings
from collections.abc import Callable
from enum import IntEnum
from typing import Any, NoReturn

import typer

from vaxopt.errors import InputError, SolveError, VaxoptWarning
from vaxopt.results.text import printable


class Status(IntEnum):
    BENCHMARK_DISAGREES = 1
    BAD_INPUT = 2
    SOLVE_FAILED = 3
    INTERRUPTED = 130


def stop(status: Status, message: str) -> NoReturn:
    tell(message)
    raise typer.Exit(status)


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """The command, showing its progress, and with no traceback for what a user can cause."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        from vaxopt.progress import show_progress

        try:
            with warnings.catch_warnings(), show_progress():
                warnings.simplefilter("default", VaxoptWarning)
                warnings.showwarning = lambda message, *_: tell(f"Warning: {message}")
                command(**arguments)
        except InputError as error:
            stop(Status.BAD_INPUT, f"Error: {error}")
        except SolveError as error:
            stop(Status.SOLVE_FAILED, f"The solve failed: {error}")
        except MemoryError:
            stop(Status.SOLVE_FAILED, "The solve failed: the machine ran out of memory.")
        except KeyboardInterrupt:
            stop(Status.INTERRUPTED, "Interrupted.")

    return run

"""What runs in a worker: a few points, each of which becomes a row."""

import functools
import threading
import time
import warnings
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import threadpoolctl

from vaxopt.declaration.chain import in_a_chain
from vaxopt.errors import InputError, VaxoptError, VaxoptWarning
from vaxopt.phrases import Phrase
from vaxopt.progress import progress_to
from vaxopt.results.evidence import Benchmark, SolverReport
from vaxopt.results.result import Result
from vaxopt.studies.design import Point, Task

# Warning filters and BLAS limits belong to the process, so its threads take turns.
_TURN = threading.Lock()


@dataclass(frozen=True)
class Answer:
    """One point's figures or its error, and the warnings that it gave."""

    figures: dict[str, Any] = field(default_factory=dict)
    error: str | None = None
    is_bad_input: bool = False
    solver: SolverReport | None = None
    benchmark: Benchmark | None = None
    notices: Sequence[Phrase] = ()
    seconds: float = 0.0


def answer_all(
    task: Task, points: Sequence[Point], answers: list[Answer] | None = None
) -> list[Answer]:
    """The answers, added one by one to `answers` so that Ctrl-C loses none.

    BLAS gets one thread: workers then do not fight over cores, and all round alike.
    """
    answers = [] if answers is None else answers
    _register_casadi_blas()
    chain = in_a_chain() if task.question.chain > 1 else nullcontext()
    with _TURN, threadpoolctl.threadpool_limits(1), progress_to(None), chain:
        ready = _asked_together(task, points)
        for position, point in enumerate(points):
            answers.append(_answer(task, point, ready.get(position)))
    return answers


def _asked_together(task: Task, points: Sequence[Point]) -> dict[int, Result | Exception]:
    """A point that is refused, warned of or left over here is then asked alone."""
    question, calls = task.question, {}
    if not question.together:
        return {}
    with warnings.catch_warnings():
        warnings.simplefilter("error", VaxoptWarning)
        for position, point in enumerate(points):
            with suppress(InputError, VaxoptWarning):
                calls[position] = question.arguments(task.arguments(point))
        with suppress(VaxoptError, VaxoptWarning):
            found = zip(
                calls, question.together(list(calls.values())) if calls else [], strict=True
            )
            return {at: x for at, x in found if x is not None and not isinstance(x, Warning)}
    return {}


def _answer(task: Task, point: Point, ready: Result | Exception | None) -> Answer:
    started = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", VaxoptWarning)
        try:
            if isinstance(ready, Exception):
                raise ready
            result = ready or task.ask(point)
            if not isinstance(result, Result):
                raise InputError(f"The question returned {type(result).__name__}, not a result.")
            answer = Answer(_figures(result), solver=result.solver, benchmark=result.benchmark)
        except VaxoptError as error:
            answer = Answer(error=str(error), is_bad_input=isinstance(error, InputError))
        except Exception as error:  # whatever befalls one point, the others go on
            answer = Answer(error=f"{type(error).__name__}: {error}")
    notices = list({str(each.message): _as_phrase(each.message) for each in caught}.values())
    return replace(answer, notices=notices, seconds=time.perf_counter() - started)


def _as_phrase(warning: Warning | str) -> Phrase:
    return warning.phrase if isinstance(warning, VaxoptWarning) else Phrase(str(warning))


def _figures(result: Result) -> dict[str, Any]:
    """The scalars, with the baselines, each side of a comparison, or the end of a curve."""
    own = result.scalars()
    evidence = {name: own.pop(name) for name in ("optimality", "benchmark_error")}
    for name, value in vars(result).items():
        if name == "baselines":
            own |= {f"baseline_{rule}": averted for rule, averted in value.items()}
        elif name == "points":
            own |= value.tail(1).to_dict("records")[0]
        elif isinstance(value, Result) and not name.startswith("_"):
            own |= {f"{name}_{key}": x for key, x in value.scalars().items() if key not in evidence}
    return {name: value for name, value in own.items() if name not in evidence} | evidence


@functools.cache
def _register_casadi_blas() -> None:
    """CasADi bundles OpenBLAS under a name of its own."""

    class CasadiBlas(threadpoolctl.OpenBLASController):
        filename_prefixes = ("libcasadi-tp-openblas",)

    threadpoolctl.register(CasadiBlas)

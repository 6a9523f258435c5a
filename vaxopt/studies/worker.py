"""What runs in a worker: a few points, each of which becomes a row."""

import functools
import threading
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import threadpoolctl

from vaxopt.errors import InputError, VaxoptError, VaxoptWarning
from vaxopt.progress import show_progress
from vaxopt.results.evidence import Benchmark, SolverReport
from vaxopt.results.result import Result
from vaxopt.studies.plan import Point, Task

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
    notices: Sequence[str] = ()
    seconds: float = 0.0


def answer_all(
    task: Task, points: Sequence[Point], answers: list[Answer] | None = None
) -> list[Answer]:
    """The answers, added one by one to `answers` so that Ctrl-C loses none.

    BLAS gets one thread: workers then do not fight over cores, and all round alike.
    """
    answers = [] if answers is None else answers
    _register_casadi_blas()
    with _TURN, threadpoolctl.threadpool_limits(1), show_progress(False):
        for point in points:
            answers.append(_answer(task, point))
    return answers


def _answer(task: Task, point: Point) -> Answer:
    started = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", VaxoptWarning)
        try:
            result = task.ask(point)
            if not isinstance(result, Result):
                raise InputError(f"The question returned {type(result).__name__}, not a result.")
            answer = Answer(_figures(result), solver=result.solver, benchmark=result.benchmark)
        except VaxoptError as error:
            answer = Answer(error=str(error), is_bad_input=isinstance(error, InputError))
        except Exception as error:  # whatever befalls one point, the others go on
            answer = Answer(error=f"{type(error).__name__}: {error}")
    notices = list(dict.fromkeys(str(each.message) for each in caught))
    return replace(answer, notices=notices, seconds=time.perf_counter() - started)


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

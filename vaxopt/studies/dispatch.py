"""Handing points to an executor in chunks, and going on when a worker dies."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import AbstractContextManager, ExitStack

from vaxopt.errors import InputError
from vaxopt.progress import report_progress
from vaxopt.studies.cluster import WatchedCluster, WorkerDiedError
from vaxopt.studies.design import Point, Task
from vaxopt.studies.executors import local_processes
from vaxopt.studies.worker import Answer, answer_all

# A chunk is long beside the cost of sending it, and short enough to lose on Ctrl-C.
_CHUNK_SECONDS, _LARGEST_CHUNK = 0.15, 32
# The chunks in flight on an executor of unknown size, before and after a point has been timed.
_FIRST_WAVE, _LATER_WAVES = 64, 1024
_SECONDS_BETWEEN_LOOKS = 0.5


class ExecutorLostError(Exception):
    """The executor takes no more work."""


class Dispatcher:
    """Fills `answers`, by position. What has come in stays there, however `run` ends.

    When a chunk is lost, nobody knows which point is to blame. Its points are then tried one at a
    time with nothing else running, so only a point that brings down its own worker fails.
    """

    def __init__(self, task: Task, points: Sequence[Point]) -> None:
        self.answers: dict[int, Answer] = {}
        self._task, self._points = task, points
        self._waiting = deque(range(len(points)))
        self._suspects: deque[int] = deque()
        self._on_trial: int | None = None
        self._running: dict[Future[list[Answer]], list[int]] = {}
        self._seconds_a_point: float | None = None
        self._failures = 0

    def run(self, executor: Executor | None) -> None:
        if executor is None:
            while self._waiting:
                chunk = self._next_chunk()
                answers: list[Answer] = []
                try:
                    answer_all(self._task, [self._points[at] for at in chunk], answers)
                finally:
                    self._keep(chunk[: len(answers)], answers)
                self._report()
            return
        with ExitStack() as replacements:
            try:
                is_replacement = False
                while not self._run_until_broken(executor, is_replacement):
                    replacements.close()
                    executor = replacements.enter_context(_replacement(executor))
                    is_replacement = True
            finally:
                for future, chunk in self._running.items():
                    if not future.cancel() and future.done() and not future.exception():
                        self._keep(chunk, future.result())

    def _run_until_broken(self, executor: Executor, is_replacement: bool) -> bool:
        try:
            self._probe(executor, is_replacement)
            while self._waiting or self._suspects or self._running:
                self._check_workers(executor)
                self._fill(executor)
                wait(self._running, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED)
                self._collect([future for future in self._running if future.done()])
                self._report()
        except BrokenExecutor:
            self._collect(list(self._running))
            return False
        return True

    def _check_workers(self, executor: Executor) -> None:
        if isinstance(executor, WatchedCluster) and executor.is_deserted():
            for future, chunk in self._running.items():
                if executor.had_started(future):
                    died = Answer(error=f"Its worker failed ({_told(WorkerDiedError())}).")
                    self._keep(chunk, [died] * len(chunk))
            raise ExecutorLostError("the cluster has no workers left")

    def _probe(self, executor: Executor, is_replacement: bool) -> None:
        """A chunk of no points shows at once if the question cannot travel to a worker."""
        future = self._submit(executor, [])
        while not future.done():
            report_progress("Waiting for a worker")
            wait([future], _SECONDS_BETWEEN_LOOKS)
        try:
            future.result()
        except Exception as error:
            if isinstance(error, BrokenExecutor) and not is_replacement:
                raise
            cause = f"worker cannot take the question ({_told(error)})"
            if self.answers:
                raise ExecutorLostError(f"a new {cause}") from None
            raise InputError(
                f"A {cause}. Workers need the same vaxopt, and a function that they can import. "
                'In a script, start them under `if __name__ == "__main__":`.'
            ) from None

    def _fill(self, executor: Executor) -> None:
        if self._suspects and not self._running:
            self._start(executor, [self._suspects.popleft()], is_trial=True)
        workers = getattr(executor, "_max_workers", None)
        wave = _LATER_WAVES if self._seconds_a_point else _FIRST_WAVE
        while self._waiting and not self._suspects and self._on_trial is None:
            if len(self._running) >= (2 * workers if workers else wave):
                break
            self._start(executor, self._next_chunk())

    def _next_chunk(self) -> list[int]:
        size = int(_CHUNK_SECONDS / (self._seconds_a_point or _CHUNK_SECONDS))
        size = min(max(size, 1), _LARGEST_CHUNK)
        if (chain := self._task.question.chain) > 1:
            size = chain  # its points depend on each other, so timing must not decide who they are
        return [self._waiting.popleft() for _ in range(min(size, len(self._waiting)))]

    def _start(self, executor: Executor, chunk: list[int], *, is_trial: bool = False) -> None:
        try:
            self._running[self._submit(executor, chunk)] = chunk
        except BrokenExecutor:
            self._suspects.extend(chunk)
            raise
        self._on_trial = chunk[0] if is_trial else None

    def _submit(self, executor: Executor, chunk: list[int]) -> Future[list[Answer]]:
        try:
            return executor.submit(answer_all, self._task, [self._points[at] for at in chunk])
        except BrokenExecutor:
            raise
        except Exception as error:
            raise ExecutorLostError(f"the executor takes no work ({_told(error)})") from None

    def _collect(self, futures: list[Future[list[Answer]]]) -> None:
        for future in futures:
            chunk = self._running[future]
            try:
                self._keep(chunk, future.result())
            except CancelledError:
                raise ExecutorLostError("the executor was closed, or its link was lost") from None
            except Exception as error:
                if self._on_trial is None:
                    self._suspects.extend(chunk)
                else:
                    self._keep(chunk, [Answer(error=f"Its worker failed ({_told(error)}).")])
            del self._running[future]
            self._on_trial = None

    def _keep(self, chunk: list[int], answers: list[Answer]) -> None:
        self.answers.update(zip(chunk, answers, strict=True))
        solved = [answer.seconds for answer in answers if answer.error is None]
        self._failures += len(answers) - len(solved)
        if solved:  # a refused point takes no time, and says nothing of the next
            self._seconds_a_point = sum(solved) / len(solved)

    def _report(self) -> None:
        done, total = len(self.answers), len(self._points)
        failed = f", {self._failures:,} failed" if self._failures else ""
        report_progress(f"{done:,} of {total:,} points{failed}", done, total)


def _replacement(broken: Executor) -> AbstractContextManager[Executor]:
    """One death ends a whole ProcessPoolExecutor, so the rest runs in another like it."""
    if not isinstance(broken, ProcessPoolExecutor):
        raise ExecutorLostError("the executor is broken")
    # The pool has no public word on its size and its start method.
    return local_processes(vars(broken)["_max_workers"], vars(broken)["_mp_context"])


def _told(error: BaseException) -> str:
    return f"{type(error).__name__}: {str(error).rstrip('.')}"

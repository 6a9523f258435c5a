"""A Dask cluster as an executor that reports a dead worker, and never waits for one for ever."""

import logging
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any

from vaxopt.errors import InputError, warn

CONNECT_SECONDS = 10.0
# Dask restarts a worker within seconds, if it does so at all.
SECONDS_WITHOUT_WORKERS = 20.0


class WorkerDiedError(Exception):
    def __str__(self) -> str:
        return "the process ended in the midst of the work"


class WatchedCluster(Executor):
    """Left to itself, Dask runs a task that has killed its worker three more times.

    That can leave a small cluster with no worker for good. So each task raises a flag at the
    scheduler while it runs, and one that finds its flag raised reports the death instead.
    """

    def __init__(self, executor: Any) -> None:
        self._executor, self._client = executor, executor._client
        self._flags: dict[Future[Any], str] = {}
        self._last_seen: float | None = None

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        flag = f"vaxopt-{uuid.uuid4().hex}"
        future = self._executor.submit(_at_most_once, flag, function, *arguments)
        self._flags[future] = flag
        future.add_done_callback(self._flags.pop)
        return future

    def is_deserted(self) -> bool:
        """Whether it had workers, and has now been without any for too long."""
        now = time.monotonic()
        if self._last_seen is not None and now - self._last_seen < 1:
            return False
        try:
            has_workers = bool(self._client.nthreads())
        except Exception:  # a lost link cancels the futures, which says it better
            return False
        self._last_seen = now if has_workers else self._last_seen
        return self._last_seen is not None and now - self._last_seen > SECONDS_WITHOUT_WORKERS

    def had_started(self, future: Future[Any]) -> bool:
        from distributed import Event

        return future in self._flags and Event(self._flags[future], self._client).is_set()


def watched(executor: Any) -> Any:
    """A Dask client, or its executor, as a `WatchedCluster`. Any other executor stays as it is."""
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    is_dask = type(executor).__module__.startswith("distributed.") and hasattr(executor, "_client")
    return WatchedCluster(executor) if is_dask else executor


def _at_most_once(flag: str, function: Callable[..., Any], *arguments: Any) -> Any:
    from distributed import Event

    running = Event(flag)
    try:
        if running.is_set():
            raise WorkerDiedError
        running.set()
        return function(*arguments)
    finally:
        running.clear()


@contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    """The cluster whose scheduler listens at `address`. It is left running."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A cluster needs Dask, which is not installed. Install vaxopt's [dask] extra, "
            "or use processes on this machine."
        ) from None
    if not address.strip():
        raise InputError("The scheduler's address is empty. Write it like tcp://HOST:8786.")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check that `dask scheduler` "
            "runs there, and write its address like tcp://HOST:8786."
        ) from None
    # The client logs a traceback for a lost link, which the sweep reports in a sentence.
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        if not client.nthreads():
            warn(f"The cluster at {address} has no workers yet. The sweep waits for one.")
        yield client.get_executor(pure=False)
    finally:
        client.close()
        log.setLevel(level)

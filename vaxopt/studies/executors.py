"""Where a sweep runs: in processes on this machine, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import Connection, wait
from typing import Any

from vaxopt.errors import InputError, warn

CONNECT_SECONDS = 10.0


@contextmanager
def local_processes(jobs: int, context: Any = None) -> Iterator[Executor]:
    """A pool whose workers end with the block or with this process, even in the midst of a solve.

    Where it is safe they are forked, which saves each a second of imports.
    """
    can_fork = sys.platform == "linux" and threading.active_count() == 1
    context = context or multiprocessing.get_context("fork" if can_fork else "spawn")
    heard, told = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(jobs, context, initializer=_start_worker, initargs=(heard,))
    with heard, told, pool:
        try:
            yield pool
        finally:
            told.send_bytes(b"stop")


def _start_worker(heard: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    threading.Thread(target=_end_when_told, args=(heard,), daemon=True).start()


def _end_when_told(heard: Connection) -> None:
    parent = multiprocessing.parent_process()
    wait([heard, parent.sentinel] if parent else [heard])
    os._exit(0)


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

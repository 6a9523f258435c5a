"""Worker processes. A job that is cancelled, or that crashes, takes only its own worker with it."""

import json
import multiprocessing
import os
import secrets
import signal
import threading
from collections import OrderedDict
from collections.abc import Awaitable, Callable
from multiprocessing.connection import Connection, wait
from typing import Any, Self

import anyio
from anyio.to_thread import run_sync

from vaxopt.app.limits import MOST_KEPT_BYTES, MOST_WORKERS

_MOST_IDLE = 3
_WAITING = {"progress": {"message": "Waiting for other solves to end"}}
_DIED = (
    "The solve stopped before it had an answer, perhaps for lack of memory. Your inputs are as "
    "they were. Try again, or try a smaller table."
)


class _Worker:
    def __init__(self, context: Any) -> None:
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_work, args=(theirs,))
        self.process.start()
        theirs.close()


class Workers:
    """An idle worker is used again, as it has models compiled already.

    Answers are kept here, pickled, so that they outlive their workers.
    """

    def __init__(self) -> None:
        # A worker that is forked from a loaded process starts at once, and not after two seconds.
        can_fork = "forkserver" in multiprocessing.get_all_start_methods()
        self._context = multiprocessing.get_context("forkserver" if can_fork else "spawn")
        self._context.set_forkserver_preload(["vaxopt.app.jobs"])
        self._idle: list[_Worker] = []
        self._places = anyio.Semaphore(MOST_WORKERS)
        self._kept: OrderedDict[str, bytes] = OrderedDict()

    def __enter__(self) -> Self:
        self._idle.append(_Worker(self._context))
        return self

    def __exit__(self, *_: object) -> None:
        for process in multiprocessing.active_children():
            process.kill()

    async def run(
        self, name: str, body: bytes, result: str | None, tell: Callable[[bytes], Awaitable[None]]
    ) -> None:
        """`result` is the key of a kept answer that the job is about. `tell` gets each event."""
        if not self._places.value:
            await tell(json.dumps(_WAITING).encode())
        async with self._places:
            self._idle = [each for each in self._idle if each.process.is_alive()]
            worker = self._idle.pop() if self._idle else _Worker(self._context)
            is_done = False
            try:
                job = name, body, self._kept.get(result or "")
                await run_sync(worker.pipe.send, job, abandon_on_cancel=True)
                while message := await run_sync(worker.pipe.recv, abandon_on_cancel=True):
                    kind, content = message
                    await tell(self._keep(content) if kind == "result" else content)
                is_done = True
            except (EOFError, OSError):
                await tell(json.dumps({"error": {"text": _DIED}}).encode())
            finally:
                if is_done and len(self._idle) < _MOST_IDLE:
                    self._idle.append(worker)
                else:
                    worker.process.kill()

    def _keep(self, pickled: bytes) -> bytes:
        self._kept[key := secrets.token_urlsafe()] = pickled
        while len(self._kept) > 1 and sum(map(len, self._kept.values())) > MOST_KEPT_BYTES:
            self._kept.popitem(last=False)
        return json.dumps({"result": key}).encode()


def _work(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server to handle
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    from vaxopt.app.jobs import perform

    try:
        while True:
            name, body, kept = pipe.recv()
            perform(name, body, kept, pipe.send)
            pipe.send(None)
    except (EOFError, OSError):
        return


def _end_with_the_server() -> None:
    if server := multiprocessing.parent_process():
        wait([server.sentinel])
        os._exit(0)

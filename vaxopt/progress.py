"""Long work says how far it has come, to whoever listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Progress(NamedTuple):
    """`done` and `total` are None where the work's length is unknown."""

    message: str
    done: float | None
    total: float | None


Listener = Callable[[Progress], None]
_listener: ContextVar[Listener | None] = ContextVar("progress listener", default=None)


def report_progress(message: str, done: float | None = None, total: float | None = None) -> None:
    if listener := _listener.get():
        listener(Progress(message, done, total))


def is_heard() -> bool:
    return _listener.get() is not None


@contextmanager
def progress_to(listener: Listener | None) -> Iterator[None]:
    """Within this context progress goes to `listener`. None silences the steps of larger work."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)

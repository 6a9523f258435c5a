"""Long work says how far it has come; whoever called it decides whether that is shown."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_LOG_LINES = 5.0


class _Display:
    """A live bar on a terminal; an occasional plain line in a log or a notebook."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, force_jupyter=False)
        self._bar = Progress(
            BarColumn(bar_width=20),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("", total=None)
        self._next_showing: float | None = None

    def show(self, message: str, done: float | None, total: float | None) -> None:
        self._next_showing = self._next_showing or time.monotonic() + _QUIET_SECONDS
        if time.monotonic() < self._next_showing:
            return
        if self._console.is_terminal:
            self._bar.update(self._task, description=message, completed=done, total=total)
            self._bar.start()
        else:
            self._console.print(message, markup=False, highlight=False, soft_wrap=True)
            self._next_showing = time.monotonic() + _SECONDS_BETWEEN_LOG_LINES

    def close(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()


_display: ContextVar[_Display | None] = ContextVar("progress display", default=None)


def report_progress(message: str, done: float | None = None, total: float | None = None) -> None:
    if display := _display.get():
        display.show(message, done, total)


@contextmanager
def show_progress(enabled: bool = True) -> Iterator[None]:
    """Within this context, work that takes more than a second shows its progress on stderr."""
    outer = _display.get()
    display = (outer or _Display()) if enabled else None
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)
        if display and not outer:
            display.close()

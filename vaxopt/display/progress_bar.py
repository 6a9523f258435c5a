"""Progress on stderr."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from rich.console import Console
from rich.progress import BarColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar

from vaxopt.progress import Progress, is_heard, progress_to

_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_LOG_LINES = 5.0


class _Display:
    """A live bar on a terminal; an occasional plain line in a log or a notebook."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, force_jupyter=False)
        self._bar = Bar(
            BarColumn(bar_width=20),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("", total=None)
        self._next_showing: float | None = None

    def show(self, progress: Progress) -> None:
        message, done, total = progress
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


@contextmanager
def show_progress(enabled: bool = True) -> Iterator[None]:
    """Within this context, work that takes more than a second shows its progress on stderr."""
    if not enabled:
        with progress_to(None):
            yield
    elif is_heard():
        yield
    else:
        with closing(_Display()) as display, progress_to(display.show):
            yield

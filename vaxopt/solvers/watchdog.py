"""Stopping IPOPT between two iterations, on Ctrl-C or at a deadline."""

import signal
import threading
import time
from typing import Self

from vaxopt.progress import report_progress


class Watchdog:
    """Holds Ctrl-C back while IPOPT runs, and raises it on exit.

    Raised inside IPOPT's C++, it would be swallowed and come back as a failed solve.
    """

    def __init__(self, deadline: float, label: str) -> None:
        self._deadline, self._label = deadline, label
        self._iteration = 0
        self._interrupted = False
        self._holds_signal = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )

    def keep_going(self) -> bool:
        report_progress(f"{self._label}: IPOPT iteration {self._iteration}")
        self._iteration += 1
        return not self._interrupted and time.monotonic() < self._deadline

    def __enter__(self) -> Self:
        if self._holds_signal:
            signal.signal(signal.SIGINT, self._note_interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        if self._holds_signal:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._interrupted:
            raise KeyboardInterrupt

    def _note_interrupt(self, *_: object) -> None:
        self._interrupted = True

"""`vaxopt --help` beside importing pandas."""

import subprocess
import sys
import timeit

from benchmarks.harness import Measurement, within


def seconds(*arguments):
    command = [sys.executable, *arguments]
    return timeit.timeit(lambda: subprocess.run(command, check=True, capture_output=True), number=1)


def rows():
    rounds = [(seconds("-m", "vaxopt", "--help"), seconds("-c", "import pandas")) for _ in range(7)]
    ours, theirs = (Measurement(None, min(times), 0) for times in zip(*rounds, strict=True))
    yield within("`vaxopt --help`", ours, "`import pandas`", theirs, 1)

"""`vaxopt --help` beside importing pandas."""

import subprocess
import sys
import timeit

from benchmarks.harness import Measurement, within


def run(*arguments):
    def once():
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)

    return Measurement(None, min(timeit.repeat(once, number=1, repeat=7)), 0)


def rows():
    ours, theirs = run("-m", "vaxopt", "--help"), run("-c", "import pandas")
    yield within("`vaxopt --help`", ours, "`import pandas`", theirs, 1)

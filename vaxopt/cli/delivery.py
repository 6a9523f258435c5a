"""Where an answer goes: the terminal or JSON on stdout, and the files asked for."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from vaxopt.cli.guard import Status, stop
from vaxopt.cli.terminal import print_result
from vaxopt.results.result import Result


@dataclass(frozen=True)
class Delivery:
    """Create it before solving, so that a bad destination is refused at once."""

    as_json: bool
    output: Path | None
    report: Path | None
    inputs: Sequence[Path | None] = ()

    def send(self, result: Result) -> None:
        if self.as_json:
            print(json.dumps(result.to_dict(), indent=2, allow_nan=False))
        else:
            print_result(result)
        if result.benchmark and not result.benchmark.agrees:
            stop(Status.BENCHMARK_DISAGREES, "The answer disagrees with its benchmark.")

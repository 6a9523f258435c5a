"""The `vaxopt` command."""

from collections.abc import Callable
from typing import Annotated

import typer

from vaxopt import __version__
from vaxopt.cli.allocate import allocate
from vaxopt.cli.capacity import capacity
from vaxopt.cli.doctor import doctor
from vaxopt.cli.example import example
from vaxopt.cli.guard import guarded
from vaxopt.cli.market import market
from vaxopt.cli.rollout import rollout
from vaxopt.cli.run import run
from vaxopt.cli.subsidy import subsidy
from vaxopt.cli.verify import verify

COMMANDS: list[Callable[..., None]] = [
    allocate,
    rollout,
    market,
    subsidy,
    capacity,
    run,
    verify,
    doctor,
    example,
]

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in COMMANDS:
    app.command()(guarded(command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"vaxopt {__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Vaccine allocation, markets and production capacity: global optima, with evidence.

    Exit status: 0 done, 1 a benchmark disagrees, 2 bad input, 3 the solve failed.
    """

"""`vaxopt verify`."""

from typing import Annotated, Any

import typer

from vaxopt.cli.guard import Status, reported, stop
from vaxopt.cli.options import AsJson, Output, Report


def verify(
    backend: Annotated[
        Any,
        typer.Option(parser=str, metavar="NAME", help="cyipopt, casadi, or auto: each installed."),
    ] = "auto",
    as_json: AsJson = False,
    output: Output = None,
    report: Report = None,
) -> None:
    """Solve cases of every model, and compare each with its analytic value."""
    from vaxopt.cli.delivery import Delivery
    from vaxopt.verification.verify import verify as verified

    with reported():
        delivery = Delivery(as_json, output, report)
        result = verified(backend=backend)
        delivery.send(result)
        if result.failures:
            stop(Status.SOLVE_FAILED, "A solve failed. `vaxopt doctor` checks the installation.")

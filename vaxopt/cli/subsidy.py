"""`vaxopt subsidy`."""

from typing import Annotated

import typer

from vaxopt.cli import market_options as flags
from vaxopt.cli.options import AsJson, Backend, Output, Report


def subsidy(
    disease: flags.Disease,
    r0: flags.R0,
    efficacy: flags.Efficacy,
    firms: flags.Firms = 1,
    cost_of_funds: Annotated[
        float, typer.Option(help="Welfare lost in raising one unit of public money.")
    ] = 0.0,
    cost: flags.Cost = 0.0,
    harm: flags.Harm = 1.0,
    harm_spread: flags.HarmSpread = 0.0,
    turnover: flags.Turnover = None,
    recovery_rate: flags.RecoveryRate = None,
    imported_hazard: flags.ImportedHazard = None,
    infected: flags.Infected = None,
    susceptible: flags.Susceptible = None,
    backend: Backend = "auto",
    as_json: AsJson = False,
    output: Output = None,
    report: Report = None,
) -> None:
    """Find the best subsidy per dose, and compare its outlay with a bulk purchase."""
    described = flags.market_from(disease, locals())

    from vaxopt.cli.delivery import Delivery
    from vaxopt.markets.subsidy import optimal_subsidy

    delivery = Delivery(as_json, output, report)
    delivery.send(
        optimal_subsidy(described, firms=firms, cost_of_funds=cost_of_funds, backend=backend)
    )

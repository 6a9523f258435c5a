"""`vaxopt market`."""

from typing import Annotated

import typer

from vaxopt.cli import market_options as flags
from vaxopt.cli.options import AsJson, Backend, Output, Report


def market(
    disease: flags.Disease,
    r0: flags.R0,
    efficacy: flags.Efficacy,
    firms: flags.Firms = 3,
    subsidy: Annotated[float, typer.Option(help="Subsidy per dose, paid to the firms.")] = 0.0,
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
    """Compare the planner with competition, Cournot firms and monopoly."""
    described = flags.market_from(disease, locals())

    from vaxopt.cli.delivery import Delivery
    from vaxopt.markets.comparison import compare_markets

    delivery = Delivery(as_json, output, report)
    delivery.send(compare_markets(described, firms=firms, subsidy=subsidy, backend=backend))

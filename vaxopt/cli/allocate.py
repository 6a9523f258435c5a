"""`vaxopt allocate`."""

from typing import Annotated, Any

import typer

from vaxopt.cli import options, reading
from vaxopt.cli import region_options as shared
from vaxopt.errors import InputError


def allocate(
    regions: shared.RegionsFile,
    doses: Annotated[float, typer.Option(help="The supply, in full courses.")],
    efficacy: shared.Efficacy = None,
    screening: shared.Screening = True,
    min_coverage: Annotated[float, typer.Option(help="A floor on each region's coverage.")] = 0,
    max_coverage: shared.MaxCoverage = 1,
    pack_size: Annotated[float | None, typer.Option(help="Give whole packs of this size.")] = None,
    flows: shared.Flows = None,
    contacts: shared.Contacts = None,
    value_curve: Annotated[
        bool, typer.Option("--value-curve", help="Show the optimum at each supply up to --doses.")
    ] = False,
    price_of_equity: Annotated[
        bool, typer.Option("--price-of-equity", help="Show what a rising --min-coverage costs.")
    ] = False,
    gap: Annotated[float, typer.Option(help="The relative gap to prove.")] = 1e-6,
    time_limit: shared.TimeLimit = 60,
    backend: options.Backend = "auto",
    r0: shared.R0 = None,
    rt: shared.Rt = None,
    infected: shared.Infected = None,
    recovered: shared.Recovered = None,
    susceptible: shared.Susceptible = None,
    harm: shared.Harm = None,
    r0_spread: shared.R0Spread = None,
    column: reading.Column = None,
    where: reading.Where = None,
    unit: reading.Unit = None,
    sheet: reading.Sheet = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    as_json: options.AsJson = False,
    output: options.Output = None,
    report: options.Report = None,
) -> None:
    """Share a supply of doses among regions, with a proven global optimum."""
    import vaxopt as vx
    from vaxopt.cli.delivery import Delivery

    if value_curve and price_of_equity:
        raise InputError("Give --value-curve or --price-of-equity, not both.")
    delivery = Delivery(as_json, output, report, [regions, flows, contacts])
    how = reading.Reading(
        column=column, where=where, unit=unit, sheet=sheet, decimal=decimal, encoding=encoding
    )
    table = vx.read_regions(
        regions,
        r0=r0,
        rt=rt,
        infected=infected,
        recovered=recovered,
        susceptible=susceptible,
        harm=harm,
        r0_spread=r0_spread,
        **how.of("regions"),
    )
    question: dict[str, Any] = {
        "doses": doses,
        "efficacy": efficacy,
        "screening": screening,
        "max_coverage": max_coverage,
        "pack_size": pack_size,
        "mixing": shared.read_mixing(flows, contacts, how),
        "gap": gap,
        "time_limit": time_limit,
        "backend": backend,
    }
    if price_of_equity:
        delivery.send(vx.price_of_equity(table, min_coverage=min_coverage or None, **question))
    elif value_curve:
        delivery.send(vx.value_curve(table, min_coverage=min_coverage, **question))
    else:
        delivery.send(vx.allocate(table, min_coverage=min_coverage, **question))

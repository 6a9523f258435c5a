"""`vaxopt rollout`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from vaxopt.cli import options, reading
from vaxopt.cli import region_options as shared


def rollout(
    regions: shared.RegionsFile,
    deliveries: Annotated[
        str,
        typer.Option(
            metavar="FILE|DOSES",
            help="A table of date and doses, or the doses that arrive in each of --periods.",
        ),
    ],
    infectious_days: Annotated[float, typer.Option(help="How long a case is infectious.")],
    efficacy: shared.Efficacy = None,
    periods: Annotated[int | None, typer.Option(help="Plan this many periods.")] = None,
    period_days: Annotated[float, typer.Option(help="A period's length, without dates.")] = 7,
    max_daily_share: Annotated[
        float | None, typer.Option(help="The most doses a region can give, a head a day.")
    ] = None,
    max_coverage: shared.MaxCoverage = 1,
    screening: shared.Screening = True,
    flows: shared.Flows = None,
    contacts: shared.Contacts = None,
    schedule: Annotated[
        Path | None, typer.Option(help="Your own schedule, to score beside the optimum.")
    ] = None,
    time_limit: shared.TimeLimit = 300,
    backend: options.Backend = "auto",
    r0: shared.R0 = None,
    rt: shared.Rt = None,
    infected: shared.Infected = None,
    recovered: shared.Recovered = None,
    susceptible: shared.Susceptible = None,
    harm: shared.Harm = None,
    column: reading.Column = None,
    where: reading.Where = None,
    unit: reading.Unit = None,
    sheet: reading.Sheet = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    date_order: reading.DateOrder = None,
    as_json: options.AsJson = False,
    output: options.Output = None,
    report: options.Report = None,
) -> None:
    """Schedule deliveries over regions, period by period."""
    import vaxopt as vx
    from vaxopt.cli.delivery import Delivery

    delivery = Delivery(
        as_json, output, report, [regions, Path(deliveries), flows, contacts, schedule]
    )
    how = reading.Reading(
        column=column,
        where=where,
        unit=unit,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        date_order=date_order,
    )
    result = vx.rollout(
        vx.read_regions(
            regions,
            r0=r0,
            rt=rt,
            infected=infected,
            recovered=recovered,
            susceptible=susceptible,
            harm=harm,
            **how.of("regions"),
        ),
        deliveries=_supply(deliveries, how),
        efficacy=efficacy,
        infectious_days=infectious_days,
        screening=screening,
        mixing=shared.read_mixing(flows, contacts, how),
        max_daily_share=max_daily_share,
        max_coverage=max_coverage,
        period_days=period_days,
        periods=periods,
        schedule=vx.read_schedule(schedule, **how.of("schedule")) if schedule else None,
        time_limit=time_limit,
        backend=backend,
    )
    delivery.send(result)


def _supply(deliveries: str, how: reading.Reading) -> Any:
    from vaxopt.files.deliveries import read_deliveries

    if not Path(deliveries).exists():
        with suppress(ValueError):
            return float(deliveries)
    return read_deliveries(deliveries, **how.of("deliveries"))

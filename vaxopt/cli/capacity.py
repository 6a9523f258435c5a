"""`vaxopt capacity`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vaxopt.cli.options import AsJson, Backend, Output, Report
from vaxopt.errors import InputError

if TYPE_CHECKING:
    from vaxopt.models.pandemic import Pandemic

_PANDEMIC, _PLANT, _QUESTION = "The pandemic", "The plant", "Other questions"

Number = float | None


def _flag(text: str, panel: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, **settings)


def capacity(
    preset: Annotated[
        str | None,
        _flag(
            "Start from a named case, which other flags change. 'sweden' is Forslid and Herzing's "
            "base case, in days and US dollars; its income and outbreak rate are assumptions.",
            _PANDEMIC,
            metavar="NAME",
        ),
    ] = None,
    transmission_rate: Annotated[Number, _flag("Rate at which it spreads.", _PANDEMIC)] = None,
    infected: Annotated[Number, _flag("Share infected at the outbreak.", _PANDEMIC)] = None,
    income: Annotated[Number, _flag("Income lost per unit of time.", _PANDEMIC)] = None,
    outbreak_rate: Annotated[Number, _flag("One over the expected wait.", _PANDEMIC)] = None,
    discount_rate: Annotated[Number, _flag("Of people and the planner.", _PANDEMIC)] = None,
    firm_discount_rate: Annotated[Number, _flag("Default: --discount-rate.", _PANDEMIC)] = None,
    production_lag: Annotated[Number, _flag("Time to the first dose.", _PLANT)] = None,
    capacity_cost: Annotated[Number, _flag("b, where capacity u costs a + b·u^g.", _PLANT)] = None,
    fixed_cost: Annotated[Number, _flag("a. Default: 0.", _PLANT)] = None,
    cost_exponent: Annotated[Number, _flag("g. Default: 1.", _PLANT)] = None,
    production_cost: Annotated[Number, _flag("Of a dose for all. Default: 0.", _PLANT)] = None,
    flexible: Annotated[
        bool, _flag("Let production start late, slow down or stop early.", _PLANT, "--flexible")
    ] = False,
    investor: Annotated[
        Any,
        _flag("Only the planner, or only the monopolist.", _QUESTION, parser=str, metavar="WHO"),
    ] = None,
    capacity: Annotated[
        Number, _flag("The campaign of this plant, in shares per unit of time.", _QUESTION)
    ] = None,
    instrument: Annotated[
        Any,
        _flag(
            "The least subsidy, capital or dose, that gives the planner's capacity.",
            _QUESTION,
            "--instrument",
            "--subsidy",
            parser=str,
            metavar="KIND",
        ),
    ] = None,
    backend: Backend = "auto",
    as_json: AsJson = False,
    output: Output = None,
    report: Report = None,
) -> None:
    """Compare the plants that a planner and a monopolist build ahead of a pandemic.

    Use one unit of time and one of money throughout. Money is per whole population.
    """
    pandemic = _pandemic(locals())
    asked = {"--investor": investor, "--capacity": capacity, "--instrument": instrument}
    if len(given := [flag for flag, value in asked.items() if value is not None]) > 1:
        raise InputError(f"{' and '.join(given)} ask different questions. Give one of them.")
    if flexible and given and investor is None:
        raise InputError(f"{given[0]} is for a fixed rate of production. Leave out --flexible.")

    import vaxopt as vx
    from vaxopt.cli.delivery import Delivery

    send = Delivery(as_json, output, report).send
    if capacity is not None:
        send(vx.campaign(pandemic, capacity=capacity, backend=backend))
    elif instrument is not None:
        send(vx.capacity_subsidy(pandemic, instrument=instrument, backend=backend))
    elif investor is not None:
        send(vx.optimal_capacity(pandemic, investor=investor, flexible=flexible, backend=backend))
    else:
        send(vx.compare_investors(pandemic, flexible=flexible, backend=backend))


def _pandemic(flags: Mapping[str, Any]) -> "Pandemic":
    from vaxopt.models.pandemic import Pandemic

    fields = Pandemic.model_fields
    given = {name: flags[name] for name in fields if flags[name] is not None}
    if flags["preset"] is not None:
        return Pandemic.preset(flags["preset"], **given)
    if missing := [name for name in fields if fields[name].is_required() and name not in given]:
        needed = ", ".join(f"--{name.replace('_', '-')}" for name in missing)
        raise InputError(f"Give {needed}, or start from --preset sweden.")
    return Pandemic(**given)

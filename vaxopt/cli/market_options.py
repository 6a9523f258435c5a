"""The flags that describe a vaccine market."""

from collections.abc import Mapping
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vaxopt.errors import InputError

if TYPE_CHECKING:
    from vaxopt.models.market import Market

_ENDEMIC, _EPIDEMIC = "Endemic disease only", "Epidemic only"


class Kind(StrEnum):
    endemic = "endemic"
    epidemic = "epidemic"


def _flag(text: str, panel: str | None = None) -> Any:
    return typer.Option(help=text, rich_help_panel=panel)


def _count_or_word(text: str) -> int | str:
    return int(text) if str(text).isdecimal() else text


Disease = Annotated[Kind, typer.Argument(help="A steady state, or one outbreak.")]
R0 = Annotated[float, _flag("Basic reproduction number.")]
Efficacy = Annotated[float, _flag("Share of the vaccinated who are protected.")]
Cost = Annotated[float, _flag("Cost of a dose, in the money of --harm.")]
Harm = Annotated[float, _flag("Mean harm of one infection.")]
HarmSpread = Annotated[float, _flag("Standard deviation of log harm across people.")]
Firms = Annotated[
    Any, typer.Option(parser=_count_or_word, metavar="N", help="A number, or 'competitive'.")
]
Turnover = Annotated[float | None, _flag("Rate of births and deaths; 1 if left out.", _ENDEMIC)]
RecoveryRate = Annotated[float | None, _flag("Rate of recovery; 0 if left out.", _ENDEMIC)]
ImportedHazard = Annotated[float | None, _flag("Rate of infection from outside.", _ENDEMIC)]
Infected = Annotated[
    float | None, _flag("Share infectious now. Required; 0 is a vanishing seed.", _EPIDEMIC)
]
Susceptible = Annotated[
    float | None, _flag("Share susceptible; all others if left out.", _EPIDEMIC)
]


def market_from(disease: Kind, flags: Mapping[str, Any]) -> "Market":
    """The market that a command's arguments describe."""
    from vaxopt.models.market import Endemic, Epidemic

    kind = Endemic if disease is Kind.endemic else Epidemic
    names = Endemic.model_fields | Epidemic.model_fields
    given = {name: flags[name] for name in names if flags[name] is not None}
    if foreign := [name for name in given if name not in kind.model_fields]:
        raise InputError(
            f"--{foreign[0].replace('_', '-')} does not apply to an {disease} disease."
        )
    if kind is Epidemic and "infected" not in given:
        raise InputError("An epidemic needs --infected, the share infectious now, such as 0.001.")
    return kind(**given)

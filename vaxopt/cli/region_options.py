"""Flags that `allocate` and `rollout` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vaxopt.cli.reading import Reading
from vaxopt.errors import InputError

if TYPE_CHECKING:
    from vaxopt.models.mixing import Mixing


def _for_all(text: str) -> Any:
    return typer.Option(
        help=text, rich_help_panel="One value for all regions, in place of a column"
    )


RegionsFile = Annotated[
    Path,
    typer.Argument(
        metavar="REGIONS",
        help="A table with region, population, r0 or rt, and infected. See `vaxopt example`.",
    ),
]
Efficacy = Annotated[
    float | None, typer.Option(help="The share that a dose protects, unless the table has it.")
]
Screening = Annotated[bool, typer.Option(help="Give doses to susceptible people only.")]
MaxCoverage = Annotated[float, typer.Option(help="A cap on each region's coverage, 0 to 1.")]
Flows = Annotated[Path | None, typer.Option(help="Visits between regions; rows are origins.")]
Contacts = Annotated[Path | None, typer.Option(help="Each row's contacts with each column.")]
TimeLimit = Annotated[float, typer.Option(help="Seconds, after which the best so far is given.")]

R0 = Annotated[float | None, _for_all("Basic reproduction number.")]
Rt = Annotated[float | None, _for_all("Today's effective reproduction number.")]
Infected = Annotated[float | None, _for_all("Share infectious now.")]
Recovered = Annotated[float | None, _for_all("Share immune.")]
Susceptible = Annotated[float | None, _for_all("Share susceptible.")]
Harm = Annotated[float | None, _for_all("Loss for each infection.")]
R0Spread = Annotated[float | None, _for_all("Log standard deviation of an uncertain R0.")]


def read_mixing(flows: Path | None, contacts: Path | None, reading: Reading) -> "Mixing | None":
    from vaxopt.files.matrices import read_matrix
    from vaxopt.models.mixing import Mixing

    if flows and contacts:
        raise InputError("Give --flows or --contacts, not both.")
    if not (path := flows or contacts):
        return None
    scale = Mixing.from_flows if flows else Mixing.from_contacts
    return scale(read_matrix(path, **reading.of("matrix")))

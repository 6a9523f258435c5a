"""Flags that every question shares."""

from pathlib import Path
from typing import Annotated, Any

import typer

_OUTPUT = "Output"

Backend = Annotated[Any, typer.Option(parser=str, metavar="NAME", help="auto, cyipopt or casadi.")]
AsJson = Annotated[
    bool, typer.Option("--json", help="Print JSON and nothing else.", rich_help_panel=_OUTPUT)
]
Output = Annotated[
    Path | None, typer.Option(help="Write a .csv, .xlsx or .json file.", rich_help_panel=_OUTPUT)
]
Report = Annotated[
    Path | None, typer.Option(help="Write one self-contained HTML page.", rich_help_panel=_OUTPUT)
]

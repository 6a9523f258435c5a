"""The `vaxopt` command."""

import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from vaxopt import catalogue
from vaxopt.cli.doctor import doctor
from vaxopt.cli.guard import tell
from vaxopt.cli.run import run
from vaxopt.cli.serve import serve
from vaxopt.cli.verify import verify
from vaxopt.examples import CREDIT, example_path
from vaxopt.version import __version__


class _PlainHelp:
    def get_help_option(self, context: Any) -> Any:
        if option := super().get_help_option(context):  # type: ignore[misc]
            option.metavar = ""  # or Typer shows its type
        return option


class _Command(_PlainHelp, TyperCommand):
    pass


class _QuestionCommand(_Command):
    """Its flags need the questions imported, which a list of commands should not wait for."""

    def __init__(self, name: str, entries: list[catalogue.Entry]) -> None:
        self._entries = sorted(entries, key=lambda entry: bool(entry.switch))
        main = self._entries[0]
        super().__init__(
            name, help=main.purpose, rich_help_panel=main.topic.asks, rich_markup_mode="rich"
        )
        self._params: Any = None

    @property
    def params(self) -> Any:
        if self._params is None:
            from vaxopt.cli.questions import command_for

            built = command_for(self._entries)
            self._params, self.callback = built.params, built.callback
        return self._params

    @params.setter
    def params(self, params: Any) -> None:
        self._params = params


class _Program(_PlainHelp, TyperGroup):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        commands: dict[str, list[catalogue.Entry]] = {}
        for entry in catalogue.QUESTIONS:
            commands.setdefault(entry.command_name, []).append(entry)
        asked: Any = {name: _QuestionCommand(name, entries) for name, entries in commands.items()}
        self.commands = asked | dict(self.commands)

    def main(self, *arguments: Any, **settings: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):  # a name need not fit the terminal's encoding
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        return super().main(*arguments, **settings)


def example() -> None:
    """Print a regions table to copy: vaxopt example > states.csv."""
    print(example_path().read_text(encoding="utf-8"), end="")
    tell(CREDIT)


app = typer.Typer(
    cls=_Program, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)
app.command("app", cls=_Command, rich_help_panel="In a browser")(serve)
for command in (run, verify, doctor, example):
    app.command(cls=_Command, rich_help_panel="Scenarios and checks")(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"vaxopt {__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, metavar="", help="Show the version."
        ),
    ] = False,
) -> None:
    """Vaccine allocation, markets and production capacity: global optima, with evidence.

    Exit status: 0 done, 1 a benchmark disagrees, 2 bad input, 3 the solve failed.
    """

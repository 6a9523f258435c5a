import inspect
import re

import pytest
import typer

import vaxopt as vx
from tests.docs.pages import text
from vaxopt.cli.app import app

API, CLI = text("docs/reference/api.md"), text("docs/reference/cli.md")
PROGRAM = typer.main.get_command(app)


def flags(command):
    names = {name for each in command.params for name in (*each.opts, *each.secondary_opts)}
    return {name for name in names if name.startswith("--")}


def flags_in(markdown):
    return set(re.findall(r"--[a-z][a-z0-9-]*", markdown))


@pytest.mark.parametrize("name", vx.__all__)
def test_every_public_name_is_listed_with_its_parameters(name):
    entry = re.search(rf"`{name}(\(.*?\))?`", API, re.DOTALL)
    assert entry
    if entry[1] or inspect.isfunction(getattr(vx, name)):
        listed = re.search(rf"`{name}\((.*?)\)`", API, re.DOTALL)[1].split(",")
        words = {re.match(r"\W*(\w*)", each)[1] for each in listed} - {""}
        assert words == set(inspect.signature(getattr(vx, name)).parameters) - {"backend"}


@pytest.mark.parametrize("name", PROGRAM.commands)
def test_every_command_is_listed_with_its_flags(name):
    sections = re.split(r"^## ", CLI, flags=re.MULTILINE)
    assert any(section.startswith(f"`vaxopt {name}`") for section in sections)
    # A shared section names its commands in its first paragraph.
    relevant = [each for each in sections if f"{name}`" in "".join(each.split("\n\n")[:2])]
    assert flags(PROGRAM.commands[name]) <= flags_in("".join(relevant))


def test_no_flag_is_listed_that_does_not_exist():
    real = flags(PROGRAM).union(*map(flags, PROGRAM.commands.values()), ["--help"])
    assert flags_in(CLI) == real


def test_the_citation_names_this_version():
    assert f"\nversion: {vx.__version__}\n" in text("CITATION.cff")

import inspect
import re

import pytest

import vaxopt as vx
from scripts.reference import pages
from tests.docs.pages import text
from tests.released import surface
from vaxopt.catalogue import QUESTIONS

API = text("docs/reference/api.md")
WRITTEN = "".join(pages().values())


def flags_in(markdown):
    return set(re.findall(r"(?<![\w-])--[a-z][a-z0-9-]*", markdown))


def test_the_written_pages_are_those_of_todays_declarations():
    for path, page in pages().items():
        assert path.read_text(encoding="utf-8") == page, "Run `make reference`."


@pytest.mark.parametrize("name", [name for name in vx.__all__ if f"## `{name}`" not in WRITTEN])
def test_every_other_public_name_is_listed_with_its_parameters(name):
    entry = re.search(rf"`{name}(\(.*?\))?`", API, re.DOTALL)
    assert entry
    if entry[1] or inspect.isfunction(getattr(vx, name)):
        listed = re.search(rf"`{name}\((.*?)\)`", API, re.DOTALL)[1].split(",")
        words = {re.match(r"\W*(\w*)", each)[1] for each in listed} - {""}
        assert words == set(inspect.signature(getattr(vx, name)).parameters) - {"backend"}


def test_every_question_is_public():
    assert all(getattr(vx, entry.name) is entry.load().function for entry in QUESTIONS)


def test_every_flag_is_listed_and_no_other():
    real = {flag for flags in surface.flags().values() for flag in flags} | {"--help", "--version"}
    listed = flags_in(text("docs/reference/cli.md") + WRITTEN)
    assert listed | {flag for flag in real if flag.startswith("--no-")} == real


def test_the_citation_names_this_version():
    assert f"\nversion: {vx.__version__}\n" in text("CITATION.cff")

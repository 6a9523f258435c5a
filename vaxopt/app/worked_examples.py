"""The worked example that each question opens with."""

import functools
import tomllib
from importlib import resources
from typing import Any

from vaxopt.app.fields import fields_of
from vaxopt.app.values import values_of
from vaxopt.catalogue import QUESTIONS, Entry

_SHIPPED = resources.files("vaxopt.examples")
_FOR_THE_PAGE = resources.files("vaxopt.app") / "examples"


def worked_example(entry: Entry) -> dict[str, Any]:
    """Its own scenario, or else as much as fits of the first one in its topic."""
    names = [entry.name, *(each.name for each in QUESTIONS if each.topic is entry.topic)]
    document, note = next((_scenarios()[x] for x in names if x in _scenarios()), ({}, ""))
    fields = fields_of(entry.load().signature)
    values = values_of(fields, document, lambda name: (_SHIPPED / name).read_bytes())
    return {"values": values, "note": note}


@functools.cache
def _scenarios() -> dict[str, tuple[dict[str, Any], str]]:
    """By question, each with its opening comment. Those written for the page prevail."""
    found: dict[str, tuple[dict[str, Any], str]] = {}
    for folder in (_FOR_THE_PAGE, _SHIPPED):
        files = (each for each in folder.iterdir() if each.name.endswith(".toml"))
        for file in sorted(files, key=lambda each: each.name):
            text = file.read_text(encoding="utf-8")
            if "sweep" not in (document := tomllib.loads(text)):
                opening = text.partition("\nformat_version")[0].splitlines()
                lines = (line.lstrip("# ") for line in opening if line.startswith("#"))
                note = " ".join(line for line in lines if not line.startswith("vaxopt "))
                found.setdefault(document["question"], (document, note))
    return found

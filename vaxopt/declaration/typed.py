"""What a user has typed, after a flag or in a field, as a plain value.

What cannot be read stays text, for the input's own check to refuse.
"""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from vaxopt.declaration.inputs import forms_of

# 1,000 and 0,9 are more likely one number than a list of two.
_ONE_NUMBER = re.compile(r"\d+,\d+|\d{1,3}(,\d{3})+(\.\d*)?")
_COMMA = r",(?![^(\[]*[)\]])"  # but not one within brackets, as in the age band [0,5)


def typed_value(text: str, forms: Sequence[Mapping[str, Any]]) -> Any:
    types = {form.get("type") for form in forms}
    if any(text in form.get("enum", ()) for form in forms):
        return text
    if types & {"number", "integer"}:
        with suppress(ValueError):
            return float(text)
    if types & {"array", "object"}:
        with suppress(ValueError, RecursionError):
            if isinstance(value := json.loads(text), list | dict):
                return value
        return typed_collection([text], forms)
    return text


def typed_collection(texts: Sequence[str], forms: Sequence[Mapping[str, Any]]) -> Any:
    """Commas part a list, semicolons a list of lists, and NAME=VALUE gives an entry of a table."""
    form = next(each for each in forms if each.get("type") in ("array", "object"))
    inner = form.get("items") or form.get("additionalProperties")
    items = forms_of(inner) if isinstance(inner, dict) else []
    if form["type"] == "object":
        for text in (text for text in texts if "=" not in text):
            return text
        pairs = (text.partition("=") for text in texts)
        return {name.strip(): typed_value(value, items) for name, _, value in pairs}
    types = {each.get("type") for each in items}
    if types & {"number", "integer"} and (unclear := list(filter(_ONE_NUMBER.fullmatch, texts))):
        return unclear[0]
    mark = ";" if "array" in types else _COMMA
    return [typed_value(part.strip(), items) for text in texts for part in re.split(mark, text)]

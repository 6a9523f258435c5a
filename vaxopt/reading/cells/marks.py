"""Flags and footnote marks, which follow a number or a name and are no part of it."""

import re
import unicodedata
from collections.abc import Iterable

from vaxopt.reading.cells.values import Cell, is_number, key_of

_FOOTNOTE = r"[*†‡]+|⁽?[⁰¹²³⁴-⁹ᵃ-ᵛ]+⁾?|\[(?:\w{1,2}|note \d+)]|(?<= )\w\)"
# Statistical offices flag a value as provisional, estimated, revised, after a break, and so on.
_FLAG = r"[acdefinprsuvz]|(?<= )b?d?e?p?r?u?(?<! )|\((?:[a-z]{1,2}|\d)\)|\(?(?:est|prov|rev)\.?\)?"
_MARKED_NUMBER = re.compile(rf"(.*?[\d%])\s*((?:(?:{_FOOTNOTE}|{_FLAG})[ ,]?){{1,3}})", re.I)
_MARKED_NAME = re.compile(rf"(.*?[^\s*])\s*({_FOOTNOTE}|\((?:[a-z]|\d)\))")
_MULTIPLE = re.compile(r"[\d.,]{1,5} b|10[²³⁴-⁹]|.*\([kmt]\)|.*\((mn|bn)\)|.*cr", re.I)


def unflagged(cell: Cell) -> tuple[Cell, str]:
    """The number and its flag, as of "1234 p" or "1,234*". Any other cell stays whole."""
    if not isinstance(cell, str) or len(cell) > 50:
        return cell, ""
    parts = _MARKED_NUMBER.fullmatch(cell.replace("\xa0", " "))
    if not parts or _MULTIPLE.fullmatch(cell) or not is_number(parts[1]):
        return cell, ""
    return parts[1], parts[2]


def holds_number(cell: Cell) -> bool:
    return is_number(cell) or bool(unflagged(cell)[1])


def unmarked(name: str) -> tuple[str, str]:
    """The name and its footnote mark, as of "Ash 1)"."""
    parts = _MARKED_NAME.fullmatch(name) if len(name) < 200 else None
    return (parts[1], parts[2]) if parts else (name, "")


def is_explained(mark: str, notes: Iterable[str]) -> bool:
    """Whether one of the notes begins with this mark. "¹", "1)" and "[1]" are the same mark."""
    core = re.escape(unicodedata.normalize("NFKC", mark).strip("()[]"))
    start = re.compile(rf"(?:notes?:? *)?[(\[]?{core}(?![\d*])", re.I)
    return any(start.match(unicodedata.normalize("NFKC", note)) for note in notes)


def loose_key(name: str) -> str:
    """What is left of a name once R has made a header of it, or a spreadsheet a number.

    "New York" and "New.York" have the same key, as do "01", "1.0" and "X01".
    """
    key = key_of(unmarked(name)[0])
    if code := re.fullmatch(r"x?0*(\d+)(?:\.0)?", key):
        return code[1]
    return re.sub(r"^x(?=\d)", "", re.sub(r"\W", "", key)) or key


def spelt_as(names: list[str], known: list[str]) -> list[str]:
    """Each name as `known` spells it, where that is beyond doubt. The others stay as they are."""
    exact, given = set(known), set(names)
    spellings: dict[str, set[str]] = {}
    for name in exact - given:
        spellings.setdefault(loose_key(name), set()).add(name)
    others: dict[str, set[str]] = {}
    for name in given - exact:
        others.setdefault(loose_key(name), set()).add(name)
    renamed = {
        min(own): min(spellings[key])
        for key, own in others.items()
        if len(own) == 1 and len(spellings.get(key, ())) == 1
    }
    return [renamed.get(name, name) for name in names]

"""The row filter: `HEADER=A|B` keeps rows, and `HEADER!=A|B` drops them."""

import re
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Self

from vaxopt.errors import InputError, suggestion
from vaxopt.reading.cells.values import Cell, text_of
from vaxopt.reading.file import File


@dataclass(frozen=True)
class Filter:
    text: str
    column: str
    keeps: bool
    values: list[str]

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (parts := re.fullmatch(r"([^=]*[^=!<>])(!=|==?)(.*)", str(text), re.DOTALL)):
            raise InputError(
                f"where cannot be {text!r}. Write 'HEADER=A|B' to keep rows, or 'HEADER!=A|B' to "
                "drop them; * is any text."
            )
        values = [value.strip() for value in parts[3].split("|")]
        return cls(text, parts[1].strip(), parts[2] != "!=", values)

    def passes(self, cells: list[Cell], file: File) -> list[bool]:
        """Which of a column's cells pass. A value that matches none may be a slip, so is named."""
        texts = [text_of(cell) for cell in cells]
        forms = {text: _form(text) for text in texts}
        matched: set[str] = set()
        # A cell that is written just so is meant, though it hold a | or a *.
        whole = "|".join(self.values)
        for value in [whole] if whole in forms else self.values:
            if ("*" in value or "?" in value) and value not in forms:
                pattern = value.casefold().replace("[", "[[]")
                hits = {text for text in forms if fnmatchcase(text.casefold(), pattern)}
            else:
                wanted = _form(value)
                hits = {text for text, form in forms.items() if form == wanted}
            if value and not hits:
                hint = suggestion(value, list(forms)[:5000])
                file.notice(f"no row has {value!r} in column {self.column!r}. {hint}")
            matched |= hits
        return [(text in matched) == self.keeps for text in texts]


def _form(text: str) -> str:
    """A spreadsheet turns the code 040 into 40, so the two are alike."""
    return text.lstrip("0") or "0" if text.isdigit() else text.casefold()

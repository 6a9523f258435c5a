"""Text in a CSV file that a spreadsheet would run as a formula.

A leading apostrophe keeps it text. Text that already starts like guarded text gets one more, so
that `unguarded(guarded(text)) == text` always.
"""

import re

_FORMULA = re.compile(r"'*\s*[=+\-@＝＋－＠\t\r]")


def guarded(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text[:1] == "'" and _FORMULA.match(text, 1) else text

"""Words for months, weekdays and thousands, from the Unicode CLDR by way of Babel."""

import functools
import re
import unicodedata

from babel import Locale

# Of two languages that spell different things alike, the earlier wins.
_LANGUAGES = (
    *("en", "de", "fr", "es", "it", "pt", "nl", "pl", "sv", "da", "ro", "id", "nb", "fi", "cs"),
    *("hu", "tr", "ru", "uk", "el"),
)
_WIDTHS = ("wide", "abbreviated")


def unaccented(text: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))


@functools.lru_cache(1000)
def month_named(word: str) -> int:
    """From any three letters or more that begin the name of one month. It is 0 for no month."""
    for language in _LANGUAGES if len(word) > 2 else ():
        forms = (x[width] for x in Locale(language).months.values() for width in _WIDTHS)
        months = {n for x in forms for n, name in x.items() if unaccented(name).startswith(word)}
        if len(months) == 1:
            return int(months.pop())
    return 3 if word == "mrz" else 0  # Excel's German for March


@functools.lru_cache(1000)
def is_weekday(word: str) -> bool:
    forms = (Locale(x).days["format"][width] for x in _LANGUAGES for width in _WIDTHS)
    return len(word) > 1 and any(unaccented(n).startswith(word) for x in forms for n in x.values())


@functools.cache
def multiples() -> dict[str, float]:
    """Words such as "tausend" and "млн", and what they multiply by."""
    words: dict[str, float] = {}
    for language in reversed(_LANGUAGES):
        for forms in Locale(language).compact_decimal_formats.values():
            for patterns in forms.values():
                for size in {"1000", "1000000"} & patterns.keys():
                    found = re.findall(r"[^\W\d]{3,}", patterns[size].pattern)
                    words |= dict.fromkeys(map(unaccented, found), float(size))
    for everyday_word in ("bin", "mie", "mill"):
        words.pop(everyday_word, None)
    return words

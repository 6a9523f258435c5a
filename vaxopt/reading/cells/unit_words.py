"""What a header, a title or a note says of the unit of the numbers."""

import math
import re
from typing import NamedTuple

from vaxopt.reading.cells.languages import multiples, unaccented


class Mention(NamedTuple):
    """The words, and what they multiply by. That is NaN where it is open, as for "mil"."""

    words: str
    factor: float


# Plurals and abbreviations that Babel lacks.
_MORE_WORDS = dict.fromkeys(("thousands", "ths", "thous", "tsd", "milliers", "miles"), 1e3)
_MORE_WORDS |= dict.fromkeys(("migliaia", "milhares", "tusental", "tysiacach", "тысячах"), 1e3)
_MORE_WORDS |= {"mn": 1e6, "lakh": 1e5, "lakhs": 1e5, "crore": 1e7, "crores": 1e7}
_MORE_WORDS |= dict.fromkeys(("mil", "mill", "hundreds", "billion", "billions", "bn"), math.nan)
_IN_FIGURES = re.compile(
    r"(?:\b(?:in|en|em|w|v|i|x)\s*|[(\[×*:]\s*|^)"
    r"(?P<power>10{0,2}(?:[ ,.'\xa0]?000)+)s?\b(?![,.]\d)"
    r"|(?:['’(]|(?<!\d)_|^)000s?\b|\b1?000s\b|(?<=[\W_])(?P<short>\d*k|m|10+s)(?=[)\]])|_k$",
    re.I,
)
_IN_EAST_ASIA = re.compile(r"(百万|百萬|백만|[千万萬천만]) ?(?:[人名回剂劑명회]|[)）])")
_EAST_ASIAN = {"千": 1e3, "천": 1e3, "万": 1e4, "萬": 1e4, "만": 1e4}
_OF_A_RATE = re.compile(r"(?:\b(?:per|pro|por|pour|je|na)|/|每|対|당)[\s_]*[\d\s,.]*$")
_AFTER_A_NUMBER = re.compile(r"(?<![\d,.])(?!1\s*$|(?:19|20)\d\d\b)\d[\d,.]*\s*$")
_LEADS_IN = re.compile(r"(?:\b(?:in|en|em|w|v|i|в|x|units?)|[(\[×:,;–-])\s*$")
_LEADS_OUT = re.compile(r"\.?\s*(?:$|[)\]]|(?:of|de|di|persons?|people|personen|doses|чел\w*)\b)")
_RATE = re.compile(r"%|‰|/ ?10|per[ _]?cent|(?<![a-z])(pct|per|prozent)(?![a-z])", re.I)
_RATES = (
    (r"(?:per|/) ?100[ ,.]?(?:000|k)\b", 1e-5),
    (r"‰|(?:per|/) ?(?:1[ ,.]?000|thousand)\b(?![ ,.]?\d)", 1e-3),
    (r"%|per[ _]?cent|pct|prozent", 1e-2),
)


def multiple_in(text: str, *, is_prose: bool = False) -> Mention | None:
    """Such as "Persons (x 1,000)". In prose, a bare word may be a name: "Thousand Oaks"."""
    for found in _IN_FIGURES.finditer(text):
        if found["power"]:
            return Mention(found[0].strip("([: "), float(re.sub(r"\D", "", found["power"])))
        is_thousand = (found["short"] or "k").lower() in ("k", "1000s")
        return Mention(found[0].strip("([_"), 1e3 if is_thousand else math.nan)
    for found in _IN_EAST_ASIA.finditer(text):
        if not _OF_A_RATE.search(text[: found.start()]):
            return Mention(found[0], _EAST_ASIAN.get(found[1], 1e6))
    plain = unaccented(text[:2000]).replace("_", " ")
    for found in re.finditer(r"[^\W\d]{2,}", plain):
        factor = _MORE_WORDS.get(found[0]) or multiples().get(found[0])
        before, after = plain[: found.start()], plain[found.end() :]
        if not factor or _OF_A_RATE.search(before):
            continue
        is_scaled = _AFTER_A_NUMBER.search(before) or before.rstrip().endswith(("tens of", "ten"))
        stands_alone = _LEADS_IN.search(before) or not before.strip()
        if not is_prose or (stands_alone and _LEADS_OUT.match(after)):
            return Mention(found[0], math.nan if is_scaled else factor)
    return None


def rate_in(text: str) -> Mention | None:
    """Such as "%" or "per 100,000"."""
    for pattern, factor in _RATES:
        if found := re.search(pattern, text, re.I):
            return Mention(found[0], factor)
    return Mention(found[0], math.nan) if (found := _RATE.search(text)) else None

"""A file's bytes as text."""

import codecs
import functools
import re
import unicodedata
from contextlib import suppress
from itertools import islice

from babel import Locale
from charset_normalizer import from_bytes
from charset_normalizer.constant import (
    COMMON_CHINESE_CHARACTERS,
    COMMON_JAPANESE_CHARACTERS,
    COMMON_KOREAN_CHARACTERS,
)

from vaxopt.errors import InputError, listing
from vaxopt.phrases import joined
from vaxopt.reading.file import File

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"]
# Each East Asian encoding, its language, and characters that are common in its names of places.
_JAPANESE = (
    "都道府県市区町村郡北海青森岩手宮城秋田山形福島茨栃木群馬埼玉千葉東京神奈川潟富岡阪崎沖縄"
)
_EAST_ASIAN = {
    "cp932": ("ja", _JAPANESE),
    "euc_jp": ("ja", _JAPANESE),
    "gb18030": ("zh", "省市县区州镇乡"),
    "cp950": ("zh_Hant", "省市縣區鎮鄉臺"),
    "cp949": ("ko", "도시군구읍면동"),
}
_CODE_PAGES += _EAST_ASIAN
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")
_WORD_BEYOND_ASCII = re.compile(r"[A-Za-z]{0,20}[^\x00-\x7f]{1,20}[A-Za-z]{0,20}")
# In a western language, accented letters come singly or in pairs, and signs stand outside words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{3}|[A-Za-z][\xa1-\xac\xaf-\xb3\xb8-\xbf][a-z]|£\D")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_SAMPLE = 1_000_000
_CLEAR_LEAD, _FEWEST_CHARACTERS = 0.1, 2


def decoded(data: bytes, file: File) -> str:
    """The text, in composed form (NFC) so that a name is the same in every file."""
    if data.startswith(b'\xff"'):  # what is left of a byte-order mark after a bad conversion
        data = data[1:]
    is_marked = data.startswith(codecs.BOM_UTF8) and file.stream is not None
    encoding = "utf-8" if is_marked else file.encoding or _evident_encoding(data, file)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            remedy = "Name its encoding with " + file.setting("encoding", "NAME") + "."
            raise file.error(f"is not valid {encoding} ({error}).", remedy) from None
        text = _beyond_utf8(data, file)
    except (LookupError, TypeError):
        raise InputError(f"encoding cannot be {encoding!r}. Try utf-8 or cp1252.") from None
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a"))


def _evident_encoding(data: bytes, file: File) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:  # every ASCII character of UTF-16 has a zero byte
        return "utf-16-be" if even > odd else "utf-16-le"
    if b"\x1b$B" in data and data.isascii():
        return "iso2022_jp"
    if head.startswith(b"%PDF") or len(_CONTROL_BYTES.findall(head)) > 4 + len(head) / 50:
        raise file.error("is neither text nor a workbook. Save the table as CSV or xlsx.")
    return None


def _beyond_utf8(data: bytes, file: File) -> str:
    """No file says which code page it is in, so the notice shows how the choice reads."""
    text = data.decode(errors="surrogateescape")
    stray = len(_STRAY_BYTE.findall(text))
    if encoding := _east_asian(data):
        text = data.decode(encoding, errors="replace")
    elif len(text) - len(text.encode("ascii", errors="ignore")) > 2 * stray:
        encoding = "UTF-8 with some cp1252"
        text = _STRAY_BYTE.sub(_as_western, text)
    else:
        encoding = _code_page(data, file)
        text = data.decode(encoding, errors="replace")
    file.notice(
        f"the text is read as {encoding}, giving {_example(text)}.",
        "If that is wrong, name the encoding with " + file.setting("encoding", "NAME") + ".",
    )
    return text


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _example(text: str) -> str:
    return listing(dict.fromkeys(_WORD_BEYOND_ASCII.findall(text[:_SAMPLE])[:3])) or "no accents"


def _east_asian(data: bytes) -> str | None:
    """A few names are too little for the detector. But read wrongly, they give rare characters."""
    sample = data if len(data) <= _SAMPLE else data[:_SAMPLE].rpartition(b"\n")[0]
    familiar = {}
    for encoding in _EAST_ASIAN:
        with suppress(UnicodeError):
            text = sample.decode(encoding)
            if len("".join(re.findall(r"[^\x00-\x7f]{2,}", text))) >= _FEWEST_CHARACTERS:
                characters, usual = re.sub(r"[\x00-\x7f]", "", text), _usual_characters(encoding)
                familiar[encoding] = sum(x in usual for x in characters) / len(characters)
    best, second, *_ = [*sorted(familiar.values(), reverse=True), 0, 0]
    return max(familiar, key=familiar.__getitem__) if best >= max(0.5, second + 0.2) else None


@functools.cache
def _usual_characters(encoding: str) -> set[str]:
    language, endings = _EAST_ASIAN[encoding]
    locale = Locale.parse(language)
    cities = (zone.get("city", "") for zone in locale.time_zones.values())
    frequent = {"ja": COMMON_JAPANESE_CHARACTERS, "ko": COMMON_KOREAN_CHARACTERS}
    names = "".join([endings, *locale.territories.values(), *locale.languages.values(), *cities])
    return {*names, *frequent.get(language, COMMON_CHINESE_CHARACTERS)}


def _code_page(data: bytes, file: File) -> str:
    # Digits say nothing about a language, and would drown the few letters that do.
    fields = (field[0] for field in re.finditer(rb'[^,;\t\r\n"]+', data))
    sample = b" ".join(islice((field for field in fields if not field.isascii()), 2000)) + b" "
    western = sample.decode("cp1252", errors="replace")
    if "\ufffd" not in western and len(_NOT_WESTERN.findall(western)) <= western.count(" ") / 20:
        return "cp1252"
    # The detector weighs the language only in a text of some length.
    ranked = list(from_bytes(sample * (1 + 300 // len(sample)), cp_isolation=_CODE_PAGES))
    if len(ranked) == 1 or (ranked and ranked[0].coherence > ranked[1].coherence + _CLEAR_LEAD):
        return ranked[0].encoding
    readings = [
        file.setting("encoding", name) + f" if it has {_example(sample.decode(name, 'replace'))}"
        for name in dict.fromkeys([*(match.encoding for match in ranked[:4]), "cp1252"])
    ]
    remedy = "Give " + joined("; or ", [*readings, "the name of another"]) + "."
    raise file.error("is not UTF-8, and its encoding is unclear.", remedy)

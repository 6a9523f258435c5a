"""A file's bytes as text."""

import codecs
import re
import unicodedata
from itertools import islice

from charset_normalizer import from_bytes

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
_CODE_PAGES += ["cp932", "gbk", "cp949", "cp950"]
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")
_WORD_BEYOND_ASCII = re.compile(r"[A-Za-z]{0,20}[^\x00-\x7f]{1,20}[A-Za-z]{0,20}")
# In a western language, accented letters come singly or in pairs, and signs stand outside words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{3}|[A-Za-z][\xa1-\xac\xaf-\xb3\xb8-\xbf][a-z]|£\D")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_SAMPLE = 1_000_000
_CLEAR_LEAD = 0.1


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
    if head.startswith(b"%PDF") or len(_CONTROL_BYTES.findall(head)) > 4 + len(head) / 50:
        raise file.error("is neither text nor a workbook. Save the table as CSV or xlsx.")
    return None


def _beyond_utf8(data: bytes, file: File) -> str:
    """No file says which code page it is in, so the notice shows how the choice reads."""
    text = data.decode(errors="surrogateescape")
    stray = len(_STRAY_BYTE.findall(text))
    if len(text) - len(text.encode("ascii", errors="ignore")) > 2 * stray:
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

"""The date in a single cell, in the usual spellings."""

import re
from datetime import date, datetime, timedelta

from vaxopt.reading.cells.languages import is_weekday, month_named, unaccented
from vaxopt.reading.cells.marks import unmarked
from vaxopt.reading.cells.values import Cell, is_number, text_of

ORDERS = ("dmy", "mdy", "ymd")
_TIME = re.compile(r"(?:t|,? +)\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[-+][\d:]+)?$")
_FILLER = re.compile(
    r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of|feira)\b|(?<=\d{4}) ?[rг]\.?$|(?<=\d{4})m(?=\d\d$)"
)
_EAST_ASIAN = re.compile(r" ?[年月日년월일] ?|\(\w\)$")
_SERIAL_DAYS = range(25_569, 73_051)  # 1970 to 2099, as spreadsheets count
_SERIAL_ZERO = date(1899, 12, 30)


def looks_like_dates(cells: list[Cell]) -> bool:
    return any(
        not is_number(cell) and any(date_in(cell, order) for order in ORDERS) for cell in cells[:5]
    )


def is_serial(text: str) -> bool:
    return bool(re.fullmatch(r"\d{5}(\.0+)?", text)) and int(text[:5]) in _SERIAL_DAYS


def date_in(cell: Cell, order: str) -> date | None:
    """The cell's date, if `order` decides what its spelling leaves open."""
    if isinstance(cell, date):
        return cell.date() if isinstance(cell, datetime) else cell
    text = unaccented(_EAST_ASIAN.sub(" ", unmarked(text_of(cell)[:60])[0]))
    if is_serial(text):
        return _SERIAL_ZERO + timedelta(days=int(text[:5]))
    try:
        if re.fullmatch(r"\d{8}|\d{4}-?w\d\d(-?\d)?", text):
            day = date.fromisoformat(text.upper())
        else:
            day = date(*_year_month_day(_FILLER.sub(" ", _TIME.sub("", text)), order))
    except (ValueError, OverflowError):
        return None
    return day if 1900 <= day.year < 2200 else None


def _year_month_day(text: str, order: str) -> tuple[int, int, int]:
    numbers, words = re.findall(r"\d+", text), re.findall(r"[^\W\d]+", text)
    if words and len(numbers) < 3:
        *weekday, word = words
        first, second = numbers if len(numbers) != 1 or len(numbers[0]) != 4 else ("1", *numbers)
        year_first = len(first) == 4 or (order == "ymd" and len(second) < 4 and text[0].isdigit())
        year, day = (first, second) if year_first else (second, first)
        month = month_named(word)
    else:
        weekday = words
        if len(numbers) == 2 and re.fullmatch(r"\d{4}[-/ ]\d\d? ?", text):
            numbers.append("1")
        parts = dict(
            zip("ymd" if numbers and len(numbers[0]) == 4 else order, numbers, strict=True)
        )
        year, month, day = parts["y"], int(parts["m"]), parts["d"]
    if weekday[1:] or not all(map(is_weekday, weekday)):
        raise ValueError(text)
    return int(year) + (2000 if len(year) == 2 else 0), month, int(day)

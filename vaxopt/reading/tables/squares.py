"""Finding the header of a square table, whose names may be numbers, or absent."""

from vaxopt.reading.cells.marks import holds_number, loose_key
from vaxopt.reading.cells.values import is_number, text_of
from vaxopt.reading.grids import Row, is_filled
from vaxopt.reading.tables.totals import may_be_total

_MOST_HEADER_ROWS = 3  # as pandas writes a pivot table


def square_header(rows: list[Row], likeliest: int) -> int | None:
    """The row whose names run down a column too, or -1 if the first row holds data already."""
    for index in range(likeliest, min(likeliest + _MOST_HEADER_ROWS, len(rows))):
        if _names_a_column(rows[index], rows[index + 1 :]):
            return index
    first = [cell for cell in rows[likeliest] if cell != ""]
    height = sum(any(map(holds_number, row)) for row in rows[likeliest:])
    if all(map(is_number, first)):
        is_data = height != len(first) + 1
    elif len(first) == 3 and not is_number(first[1]):  # origin, destination and amount
        is_data = is_number(first[2]) and any(first[1] in row[:2] for row in rows[likeliest:][1:])
    else:
        is_data = all(map(is_number, first[1:])) and height == len(first) - 1
    return -1 if is_data and rows[likeliest][:1] != [""] else None


def _names_a_column(row: Row, below: list[Row]) -> bool:
    names = [text_of(cell) for cell in row if cell != "" and not may_be_total(text_of(cell))]
    keys = list(map(loose_key, names))
    below = [each for each in below if is_filled(each)]
    for position in {0, 1, 2, len(row) - 1}:
        column = {loose_key(text_of(x[position])) for x in below if 0 <= position < len(x)}
        strangers = [name for name, key in zip(names, keys, strict=True) if key not in column]
        is_whole = len(set(keys)) == len(keys) >= len(strangers) + 2
        is_named = len(strangers) <= 2 and not any(map(is_number, strangers))
        if is_whole and is_named and position < len(row) and not is_number(row[position]):
            return True
    return False

"""How large a file may be."""

from vaxopt.reading.file import File

MOST_BYTES = 100_000_000
MOST_UNPACKED_BYTES = 1_000_000_000
MOST_CELLS = 20_000_000
MOST_ROWS = 2_000_000


def check_extent(file: File, rows: int, cells: int) -> None:
    if rows > MOST_ROWS:
        raise file.too_large(f"{MOST_ROWS:,} rows")
    if cells > MOST_CELLS:
        raise file.too_large(f"{MOST_CELLS:,} cells, counting empty ones")

"""A result on the terminal."""

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.padding import Padding
from rich.table import Table as RichTable

from vaxopt.display.summary import Table
from vaxopt.display.text import printable
from vaxopt.results.result import Result

_MOST_ROWS, _GAP = 60, 3


def plain_console() -> Console:
    """A console that reads no markup in users' text."""
    return Console(markup=False, emoji=False, highlight=False)


def print_result(result: Result) -> None:
    console, summary = plain_console(), result.summary()
    console.print(printable(summary.title), style="bold")
    console.print(printable(summary.finding))
    for table in summary.tables:
        print_table(console, table)
    if summary.figures:
        figures = RichTable.grid(padding=(0, 2))
        for label, value in summary.figures.items():
            figures.add_row(printable(label), printable(value))
        console.print()
        console.print(figures)
    for paragraph in (summary.notes, result.evidence()):
        if paragraph:
            console.print("\n" + "\n".join(map(printable, paragraph)))


def print_table(console: Console, table: Table) -> None:
    """No number is ever broken. Columns that do not fit follow in a second part, as in pandas."""
    header, rows = table.header(), table.rows(_MOST_ROWS)
    console.print("\n" + printable(table.title), style="bold")
    widths = _widths(header, rows, console.width)
    for number, part in enumerate(_parts(widths, console.width)):
        grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for at in part:
            grid.add_column(
                header[at], justify="right" if at else "left", overflow="fold", width=widths[at]
            )
        for row in rows:
            grid.add_row(*(row[at] for at in part))
        console.print(Padding(grid, (int(number > 0), 0, 0, 0), expand=False))
    if notice := table.cut_notice(_MOST_ROWS):
        console.print(f"{notice} --output writes them all.")


def _widths(header: list[str], rows: list[list[str]], room: int) -> list[int]:
    """As far as it helps, lines are broken between words: first in headers, then in cells."""
    columns = list(zip(header, *rows, strict=True))
    widths = [max(map(cell_len, column)) for column in columns]
    for breakable in (1, len(rows) + 1):
        pieces = ([*" ".join(x[:breakable]).split(), *x[breakable:], " "] for x in columns)
        spare = [x - max(map(cell_len, each)) for x, each in zip(widths, pieces, strict=True)]
        for _ in range(min(sum(widths) + _GAP * (len(widths) - 1) - room, sum(spare))):
            at = spare.index(max(spare))
            widths[at], spare[at] = widths[at] - 1, spare[at] - 1
    return widths


def _parts(widths: list[int], room: int) -> list[list[int]]:
    """The columns of each part. All start with the rows' labels."""
    parts = [[0]]
    for at in range(1, len(widths)):
        if parts[-1][1:] and sum(widths[x] + _GAP for x in parts[-1]) + widths[at] > room:
            parts.append([0])
        parts[-1].append(at)
    return parts

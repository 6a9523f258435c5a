"""A result on the terminal."""

from rich import box
from rich.console import Console
from rich.table import Table as RichTable

from vaxopt.display.summary import Table
from vaxopt.display.text import printable
from vaxopt.results.result import Result

_MOST_ROWS = 60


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
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, label in enumerate(table.header()):
        grid.add_column(label, justify="right" if position else "left", overflow="fold")
    for row in table.rows(_MOST_ROWS):
        grid.add_row(*row)
    console.print("\n" + printable(table.title), style="bold")
    console.print(grid)
    if notice := table.cut_notice(_MOST_ROWS):
        console.print(f"{notice} --output writes them all.")

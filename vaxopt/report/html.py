"""Results as HTML: a self-contained report, and a shorter view for notebooks."""

import functools
from dataclasses import dataclass, replace

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from vaxopt.report.inputs import described_inputs
from vaxopt.results.result import Result
from vaxopt.results.summary import Table
from vaxopt.results.text import counted, printable
from vaxopt.results.versions import versions

_VERDICTS = {"global": "Global optimum", "local": "Local optimum", "bounded": "Within a stated gap"}


@dataclass(frozen=True)
class _Excerpt:
    """As much of a table as a page can carry, as text."""

    title: str
    size: str
    header: list[str]
    rows: list[list[str]]
    notice: str


def report_page(result: Result) -> str:
    """One page that loads nothing and runs no script."""
    from vaxopt.report.images import chart_images  # a notebook's view needs no matplotlib

    summary, inputs, frame = result.summary(), described_inputs(result), result.to_frame()
    if len(frame) == 1 and frame.index.name is None:
        frame = frame.astype(object).T.set_axis(["value"], axis="columns")
    excerpt = functools.partial(_excerpt, most_rows=5000, most_columns=60)
    return _render(
        "report.html",
        result,
        tables=map(excerpt, summary.tables),
        full_table=excerpt(Table("The full result", frame)),
        images=chart_images(result),
        inputs=inputs.values,
        input_tables=map(excerpt, inputs.tables),
        versions=versions(),
    )


def notebook_view(result: Result) -> str:
    tables = [_excerpt(table, most_rows=12, most_columns=12) for table in result.summary().tables]
    return _render("notebook.html", result, tables=tables)


def _excerpt(table: Table, most_rows: int, most_columns: int) -> _Excerpt:
    rows, columns = table.frame.shape
    shown = replace(table, frame=table.frame.iloc[:most_rows, :most_columns])
    hidden = [
        counted(count, f"more {noun}")
        for count, noun in ((rows - most_rows, "row"), (columns - most_columns, "column"))
        if count > 0
    ]
    notice = f"… and {' and '.join(hidden)}." if hidden else ""
    return _Excerpt(table.title, counted(rows, "row"), shown.header(), shown.rows(), notice)


def _render(template: str, result: Result, **context: object) -> str:
    disagrees = result.benchmark is not None and not result.benchmark.agrees
    return (
        _environment()
        .get_template(template)
        .render(
            summary=result.summary(),
            evidence=result.evidence(),
            verdict="Disagrees with its benchmark" if disagrees else _VERDICTS[result.optimality],
            is_sure=result.optimality == "global" and not disagrees,
            **context,
        )
    )


@functools.cache
def _environment() -> Environment:
    return Environment(
        loader=PackageLoader("vaxopt.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(str(value)),
    )

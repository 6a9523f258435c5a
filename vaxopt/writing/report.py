"""A result as one self-contained HTML page."""

import functools

from vaxopt.display.images import chart_image
from vaxopt.display.pages import excerpt, render
from vaxopt.display.summary import Table
from vaxopt.results.result import Result
from vaxopt.results.versions import versions
from vaxopt.writing.described_inputs import described_inputs


def report_page(result: Result) -> str:
    """One page that loads nothing and runs no script."""
    summary, inputs, frame = result.summary(), described_inputs(result), result.to_frame()
    if len(frame) == 1 and frame.index.name is None:
        frame = frame.astype(object).T.set_axis(["value"], axis="columns")
    shown = functools.partial(excerpt, most_rows=5000, most_columns=60)
    return render(
        "report.html",
        summary=summary,
        evidence=result.evidence(),
        verdict=result.verdict(),
        tables=map(shown, summary.tables),
        full_table=shown(Table("The full result", frame)),
        images=[chart_image(describe()) for describe in result.charts().values()],
        inputs=inputs.values,
        input_tables=map(shown, inputs.tables),
        versions=versions(),
    )

"""Results as HTML."""

from jinja2 import Environment

from vaxopt.results.result import Result


def notebook_view(result: Result) -> str:
    return (
        Environment(autoescape=True).from_string("<pre>{{ text }}</pre>").render(text=repr(result))
    )

"""The manual as a site: `make docs`. Its source is the checkout, so links hold on GitHub too."""

import re
import shutil
import textwrap
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers import TextLexer

import vaxopt
from vaxopt.declaration.parameters import Parameters
from vaxopt.declaration.question import Question
from vaxopt.declaration.signature import signature_of

project, version = "vaxopt", vaxopt.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc = "README"
include_patterns = ["README.md", "docs/**.md", "docs/**.rst", "case_studies/**.md"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
myst_dmath_allow_digits = myst_dmath_allow_space = False  # $150 and $30 are money
default_role = "literal"
autodoc_typehints = "none"
html_theme, html_title = "furo", f"vaxopt {version}"
html_math_renderer = "mathml"
html_copy_source = html_show_copyright = False

SECTIONS = {
    "Start": ["docs/tutorial", "docs/choosing"],
    "How to": ["docs/how-to/*"],
    "Models": ["docs/models/*", "docs/differences"],
    "Reference": ["docs/reference/*"],
    "Case studies": ["case_studies/README", "case_studies/*/README"],
    "The project": ["docs/performance", "docs/architecture"],
}


def add_contents(_app, name, source):
    if name == root_doc:
        root, listed = Path(__file__).parents[1], set()
        for caption, patterns in SECTIONS.items():
            found = (path for each in patterns for path in sorted(root.glob(f"{each}.*[dt]")))
            pages = [path.relative_to(root).with_suffix("").as_posix() for path in found]
            new = [page for page in pages if page not in listed]
            listed.update(new)
            source[0] += "\n".join(
                ["\n```{toctree}", ":hidden:", f":caption: {caption}", *new, "```\n"]
            )


def typeset(display):
    """As MathML, which browsers draw without a script from elsewhere."""

    def visit(writer, node):
        mathml = convert(node.astext(), display=display)
        scrolling = f'<div style="overflow-x: auto; margin: 1em 0">{mathml}</div>'
        writer.body.append(scrolling if display == "block" else mathml)
        raise nodes.SkipNode

    return visit, None


def as_restructured_text(_app, _what, _name, member, _options, lines):
    """Docstrings are plain text, in which a paragraph with indented lines keeps its layout."""
    paragraphs = []
    for paragraph in "\n".join(lines).split("\n\n"):
        if re.search(r"^ |\S  +\S", paragraph, re.MULTILINE):
            paragraphs.append(f"::\n\n{textwrap.indent(paragraph, '    ')}")
        else:
            paragraphs.append(
                re.sub(
                    r"`.*?`|[*|]",
                    lambda x: x[0] if x[0][1:] else f"\\{x[0]}",
                    paragraph,
                    flags=re.DOTALL,
                )
            )
    is_model = isinstance(member, type) and issubclass(member, Parameters)
    if is_model or isinstance(getattr(member, "question", None), Question):
        inputs = (signature_of(member) if is_model else member.question.signature).keywords
        paragraphs.append("\n".join(f":param {n}: {x.description}" for n, x in inputs.items()))
    lines[:] = "\n\n".join([*paragraphs, ""]).split("\n")


def open_on_the_readme(app, error):
    if not error:
        shutil.copy(Path(app.outdir) / "README.html", Path(app.outdir) / "index.html")


def setup(app):
    app.connect("source-read", add_contents)
    app.add_lexer("csv", TextLexer)
    app.connect("autodoc-process-docstring", as_restructured_text)
    app.connect("build-finished", open_on_the_readme)
    app.add_html_math_renderer("mathml", typeset("inline"), typeset("block"))

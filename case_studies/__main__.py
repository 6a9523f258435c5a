"""Regenerate the case studies' figures, and the numbers in their READMEs."""

import argparse
import importlib
from pathlib import Path

import vaxopt as vx
from case_studies import STUDIES
from case_studies.page import HOME, Page
from vaxopt.display.style import chart_style


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m case_studies", description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(STUDIES)} (default: all)")
    parser.add_argument("--output", type=Path, default=HOME, help="write here, not in place")
    parser.add_argument("--regions", type=Path, help="run us_states on this regions table")
    given = parser.parse_args(arguments)
    if unknown := [name for name in given.studies if name not in STUDIES]:
        parser.error(f"there is no study {unknown[0]!r}: choose from {', '.join(STUDIES)}")
    if given.regions and (given.studies != ["us_states"] or given.output.resolve() == HOME):
        parser.error("use --regions like this: us_states --regions TABLE --output FOLDER")

    options = {"table": given.regions} if given.regions else {}
    for name in given.studies or STUDIES:
        try:
            page = Page(name, given.output)
            with chart_style(), vx.show_progress(False):
                importlib.import_module(f"case_studies.{name}.study").run(page, **options)
            print(page.write(prose=not given.regions))
        except (vx.InputError, OSError) as error:
            parser.exit(2, f"{name}: {error}\n")
        except vx.SolveError as error:
            parser.exit(3, f"{name}: {error}\n")


if __name__ == "__main__":
    main()

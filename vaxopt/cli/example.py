"""`vaxopt example`."""

from vaxopt.cli.guard import tell
from vaxopt.examples import CREDIT, example_path


def example() -> None:
    """Print a regions table to copy: vaxopt example > states.csv."""
    print(example_path().read_text(encoding="utf-8"), end="")
    tell(CREDIT)

"""A study's inputs, figures and README.

In a README, whatever stands between `<!--name-->` and `<!--/-->` is written by the study.
"""

import io
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from PIL import Image

from vaxopt.writing.destinations import write_atomically

HOME = Path(__file__).resolve().parent
GENERATED = re.compile(r"<!--(\w+)-->.*?<!--/-->", re.DOTALL)


class Page:
    def __init__(self, study: str, output: Path) -> None:
        self._source, self._target = HOME / study, output / study
        self._target.mkdir(parents=True, exist_ok=True)
        self.inputs = tomllib.loads((self._source / "inputs.toml").read_text(encoding="utf-8"))
        self._values: dict[str, str] = {}
        self._exhibits: list[str] = []

    def say(self, **values: str) -> None:
        """Values that stand in the README's sentences."""
        self._values |= values

    def table(self, name: str, rows: Mapping[str, Mapping[str, str]], *, corner: str = "") -> None:
        columns = list(next(iter(rows.values())))
        lines = [[corner, *columns], ["---", *["---:"] * len(columns)]]
        lines += [[label, *(row[column] for column in columns)] for label, row in rows.items()]
        text = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        self._values[name] = f"\n\n{text}\n\n"
        self._exhibits.append(text)

    @contextmanager
    def figure(
        self, name: str, rows: int = 1, columns: int = 1, *, height: float = 3.4
    ) -> Iterator[Any]:
        """Axes to draw on, which are then saved as `name`.png."""
        figure = Figure(figsize=(9, height * rows), layout="constrained")
        yield figure.subplots(rows, columns)
        for ax in figure.axes:
            ax.set_title(ax.get_title("left"), loc="left", fontsize=10.5)
        drawn, small = io.BytesIO(), io.BytesIO()
        figure.savefig(drawn, format="png", dpi=100)
        # A palette makes the file a third of the size.
        image = Image.open(drawn).convert("RGB").quantize(255, Image.Quantize.MAXCOVERAGE)
        image.save(small, format="png", optimize=True)
        write_atomically(self._target / f"{name}.png", small.getvalue())
        self._exhibits.append(f"![{name}]({name}.png)")

    def write(self, *, prose: bool = True) -> Path:
        """The README. Without `prose` it is the tables and figures alone."""
        text = self._filled() if prose else "\n\n".join(self._exhibits) + "\n"
        write_atomically(target := self._target / "README.md", text)
        return target

    def _filled(self) -> str:
        text = (self._source / "README.md").read_text(encoding="utf-8")
        if unmatched := set(GENERATED.findall(text)) ^ set(self._values):
            raise KeyError(f"Only one of the README and the study has {sorted(unmatched)}.")
        return GENERATED.sub(lambda at: f"<!--{at[1]}-->{self._values[at[1]]}<!--/-->", text)

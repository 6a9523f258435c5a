"""A result's figures for each region, on the user's own map."""

from pathlib import PurePath

import numpy as np

from vaxopt.display.charts import Areas, Axis, Chart
from vaxopt.display.text import counted
from vaxopt.errors import InputError, listing
from vaxopt.inputs.boundaries import Boundaries
from vaxopt.numerics.arrays import Floats
from vaxopt.results.result import Result

_STEPS = 2000  # across the map: finer detail would only make the page heavy
_MOST_NAMED = 60


def map_chart(result: Result, boundaries: Boundaries, column: str | None = None) -> Chart:
    """Of one column of `by_region()`. Its `note` names the regions that the map lacks."""
    if (table := result.by_region()) is None:
        raise InputError("This answer has no figures by region.")
    column = column or str(table.frame.columns[0])
    figures, source = table.frame[column].rename(index=str), PurePath(boundaries.source).name
    key, found = boundaries.matched(list(figures.index))
    if not found:
        has = f" Its first feature has {listing(boundaries.properties[0].values())}."
        raise InputError(
            f"No name in {source} matches a region, such as {listing(figures.index, most=3)}."
            + has * bool(boundaries.properties[0]),
            "Use the same names or codes in the table and in the map.",
        )
    regions = {at: name for name, features in found.items() for at in features}
    outlines, (width, height) = _laid_out(boundaries.outlines, list(regions))
    shown = [at for at, rings in enumerate(outlines) if rings]
    label = column.replace("_", " ").capitalize()
    scale = Axis(label, "percent" if "%" in table.formats.get(column, "") else "compact")
    areas = Areas(
        [outlines[at] for at in shown],
        [figures[regions[at]] if at in regions else np.nan for at in shown],
        [regions.get(at, boundaries.properties[at].get(key, "")) for at in shown],
        scale,
    )
    notes = []
    if missing := [name for name in figures.index if name not in found]:
        notes.append(
            f"{counted(len(missing), 'region')} could not be matched in {source}: "
            f"{listing(missing, most=_MOST_NAMED)}."
        )
    if several := [name for name, features in found.items() if features[1:]]:
        notes.append(f"More than one area has the name {listing(several)}. All are shaded alike.")
    x, y = Axis(limits=(0, width)), Axis(limits=(0, height))
    return Chart(f"{label} on the map", x, y, [areas], note=" ".join(notes))


def _east_of_the_date_line(ring: Floats) -> Floats:
    return ring + np.array([360 * (ring[:, 0].mean() < 0), 0])


def _laid_out(
    outlines: list[list[Floats]], in_focus: list[int]
) -> tuple[list[list[Floats]], Floats]:
    """In whole steps from the lower left corner of the areas in focus, and the upper right one."""
    points = np.vstack([ring for at in in_focus for ring in outlines[at]])
    squeeze = np.ones(2)
    if (abs(points) <= (360, 90)).all():  # degrees, and not a projection's metres
        if np.ptp(points[:, 0] % 360) < min(np.ptp(points[:, 0]) - 1, 270):  # across the date line
            outlines = [list(map(_east_of_the_date_line, rings)) for rings in outlines]
            points = np.vstack([ring for at in in_focus for ring in outlines[at]])
        squeeze[0] = max(np.cos(np.radians(points[:, 1].min() + points[:, 1].max()) / 2), 0.2)
    extent = np.ptp(points, axis=0) * squeeze
    step, margin = (extent.max() or 1) / _STEPS, _STEPS // 50
    origin, corner = points.min(axis=0), np.round(extent / step) + 2 * margin

    def placed(rings: list[Floats]) -> list[Floats]:
        rounded = (np.round((ring - origin) * squeeze / step) + margin for ring in rings)
        in_view = (
            x for x in rounded if (x.max(axis=0) >= 0).all() and (x.min(axis=0) <= corner).all()
        )
        return [x[np.append(True, np.diff(x, axis=0).any(axis=1))] for x in in_view]

    return list(map(placed, outlines)), corner

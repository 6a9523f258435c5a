"""The outlines of regions, from a GeoJSON file, and which of them a table's names mean."""

import json
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vaxopt.declaration.kinds import Source
from vaxopt.numerics.arrays import Floats
from vaxopt.reading.decoding import decoded
from vaxopt.reading.file import File
from vaxopt.reading.limits import MOST_BYTES

_QUALIFIED = re.compile(r"(.+) \((.+)\)")


@dataclass(frozen=True, eq=False)
class Boundaries:
    """For each feature, its properties as text and its rings of x and y.

    An outer ring runs anticlockwise, and a hole clockwise.
    """

    source: str
    properties: list[dict[str, str]]
    outlines: list[list[Floats]]

    def matched(self, names: Sequence[str]) -> tuple[str, dict[str, list[int]]]:
        """The property that matches the most names, and the features that each name then means.

        Letter case, accents, punctuation and a code's leading zeros do not count, unless they
        alone tell two names apart. "Washington (Ohio)" is the Washington that has Ohio as another
        of its properties.
        """
        keys = dict.fromkeys(key for each in self.properties for key in each)
        matches = {key: self._matched_by(key, names) for key in keys}
        # Where a code happens to match as well, a name is the likelier meaning.
        return max(
            matches.items(),
            key=lambda each: (len(each[1]), "name" in each[0].lower()),
            default=("", {}),
        )

    def _matched_by(self, key: str, names: Sequence[str]) -> dict[str, list[int]]:
        features = defaultdict(list)
        for at, each in enumerate(self.properties):
            features[_simplified(each.get(key, ""))].append(at)
        features.pop("", None)
        found, exact = {}, set(names)
        for name in names:
            own = features.get(_simplified(name), [])
            if not own and (parts := _QUALIFIED.fullmatch(name)):
                own = [
                    at
                    for at in features.get(_simplified(parts[1]), [])
                    if _simplified(parts[2]) in map(_simplified, self.properties[at].values())
                ]
            texts = {at: self.properties[at][key] for at in own}
            if own := [at for at, text in texts.items() if text == name or text not in exact]:
                found[name] = own
        return found


def read_boundaries(path: Source) -> Boundaries:
    """The polygons of a GeoJSON file. Points and lines are left out."""
    file = File.of(path, "map", {})
    remedy = "Save the map as GeoJSON, with one feature for each region."
    try:
        document = json.loads(decoded(file.content(MOST_BYTES), file))
        features = [document] if document["type"] == "Feature" else document["features"]
        outlines = [list(_rings(each["geometry"])) for each in features]
        properties = [_properties(each) for each in features]
    except (json.JSONDecodeError, AttributeError, KeyError, TypeError, RecursionError):
        raise file.error("is not a GeoJSON file of features.", remedy) from None
    except _BadRing:
        raise file.error("has a polygon whose points are not pairs of numbers.", remedy) from None
    if not (drawn := [at for at, rings in enumerate(outlines) if rings]):
        raise file.error("has no polygons.", remedy)
    return Boundaries(file.path, [properties[at] for at in drawn], [outlines[at] for at in drawn])


class _BadRing(Exception):
    pass


def _rings(geometry: Any) -> Iterator[Floats]:
    kind = geometry["type"] if geometry else None
    for part in geometry["geometries"] if kind == "GeometryCollection" else ():
        yield from _rings(part)
    if kind not in ("Polygon", "MultiPolygon"):
        return
    for polygon in [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]:
        for number, points in enumerate(each for each in polygon if len(each) > 2):
            try:
                ring = np.array([(x, y) for x, y, *_ in points], dtype=float)
            except (ValueError, OverflowError):
                raise _BadRing from None
            if ring.ndim != 2 or not (abs(ring) < 1e12).all():
                raise _BadRing
            x, y = (ring - ring[0]).T
            is_anticlockwise = x @ np.roll(y, -1) > y @ np.roll(x, -1)
            yield ring if is_anticlockwise == (number == 0) else ring[::-1]


def _properties(feature: Any) -> dict[str, str]:
    given = {"id": feature.get("id"), **(feature.get("properties") or {})}
    return {
        key: str(value).removesuffix(".0")
        for key, value in given.items()
        if isinstance(value, str | int | float)
    }


def _simplified(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.casefold().replace("&", "and"))
    plain = "".join(each for each in letters if each.isalnum())
    return plain.lstrip("0") or "0" if plain.isdigit() else plain

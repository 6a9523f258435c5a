"""An allocation question, checked."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from vaxopt.allocation.impact import Impact, impact_of
from vaxopt.errors import InputError
from vaxopt.inputs.columns import Place
from vaxopt.inputs.mixing import Mixing
from vaxopt.models.regions import Regions
from vaxopt.numerics.arrays import Floats

MOST_UNCERTAIN_REGIONS = 10_000
# Limits that miss by less than this share, as 0.1 × 30 misses 3, count as met.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Problem:
    """`mixing` is the matrix M in the regions' order."""

    regions: Regions
    supply: float
    pack_size: float | None = None
    mixing: Floats | None = None

    @classmethod
    def checked(
        cls,
        table: pd.DataFrame,
        *,
        doses: float,
        pack_size: float | None = None,
        mixing: Mixing | None = None,
        **coverage: Any,
    ) -> Self:
        regions, source = Regions.from_table(table, **coverage), Place.of(table).name
        if regions.uncertain and len(regions) > MOST_UNCERTAIN_REGIONS:
            raise InputError(
                f"{source} has {len(regions):,} regions; with r0_spread the limit is "
                f"{MOST_UNCERTAIN_REGIONS:,}. Merge the smallest."
            )
        if regions.uncertain and mixing is not None:
            raise InputError(
                "r0_spread works for independent regions only. Drop it, or the mixing."
            )
        problem = cls(
            regions,
            doses,
            pack_size,
            mixing.matrix(regions.names) if mixing else None,
        )
        problem._check_floors(source)
        return problem

    @cached_property
    def impact(self) -> Impact:
        return impact_of(self.regions, self.mixing)

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        """The least and the most doses for each region, in whole packs if there are packs."""
        lower, upper, pack = self.regions.min_doses, self.regions.max_doses, self.pack_size
        if pack is None:
            return lower, upper
        return pack * np.ceil(lower / pack * (1 - ROUNDING)), whole_packs(upper, pack)

    @property
    def usable_supply(self) -> float:
        pack = self.pack_size
        return self.supply if pack is None else float(whole_packs(self.supply, pack))

    def _check_floors(self, source: str) -> None:
        (lower, upper), names = self.limits, self.regions.names
        if (crossed := lower > upper).any():
            raise InputError(
                f"{source}: no whole number of packs of {self.pack_size:g} lies between the "
                f"min_coverage and max_coverage of {names[np.argmax(crossed)]!r}. "
                "Use a smaller pack_size, or widen the limits."
            )
        if lower.sum() > self.supply * (1 + ROUNDING):
            most = int(np.argmax(lower))
            raise InputError(
                f"{source}, 'min_coverage': the floors need {lower.sum():,.0f} doses"
                f"{' in whole packs' if self.pack_size else ''}, which exceeds the supply of "
                f"{self.supply:,.0f}. The row of {names[most]!r} needs the most, "
                f"{lower[most]:,.0f}. Lower min_coverage, or give more doses."
            )


def whole_packs(doses: Any, pack: float) -> Any:
    return pack * np.floor(doses / pack * (1 + ROUNDING / 1000))

"""The allocation in the terms that its bounds use: the shares s and y, and not doses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vaxopt.allocation.mixed.outbreak import ROUNDING, UNPROTECTED, MixedOutbreak
from vaxopt.numerics.arrays import Floats


@dataclass(frozen=True)
class DoseChoices:
    """Minimise harm·y over least ≤ s ≤ most, with doses·(most − s) ≤ spare."""

    outbreak: MixedOutbreak
    harm: Floats
    doses: Floats
    least: Floats
    most: Floats
    spare: float

    @cached_property
    def left(self) -> float:
        """doses·s in a plan that gives every dose it can. Some best plan does: none does harm."""
        return float(max(self.doses @ self.most - self.spare, self.doses @ self.least))

    def narrowed(self, box: Floats) -> Floats | None:
        """No group can take more doses than the others leave, or fewer than they cannot take."""
        box, doses = box.copy(), self.doses
        least, most = box[:, UNPROTECTED]
        room = np.array([doses @ most - self.left, self.left - doses @ least])
        reach = (room[:, None] + ROUNDING * (doses @ most)) / np.maximum(doses, 1e-100)
        reach[:, doses == 0] = np.inf
        box[:, UNPROTECTED] = np.maximum(least, most - reach[0]), np.minimum(most, least + reach[1])
        return None if (box[0] > box[1]).any() else self.outbreak.narrowed(box)

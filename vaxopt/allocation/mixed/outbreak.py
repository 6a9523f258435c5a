"""An outbreak among groups that mix, seen one group at a time.

Group i has a share s unprotected, of whom a share y of the group is infected from now on. Its
exposure is z = a·y + w, where a = Aᵢᵢ and w comes from the seeds and from the other groups:

    y = f(s, w), the largest root of y = s(1 − e^(−a·y − w));      w = A·I₀ + B·y

Here A = diag(R₀)·M, and B is A without its diagonal. f rises with s and with w.

A *box* is an array of limits, indexed [lower or upper, quantity, group].
"""

from functools import cached_property

import numpy as np

from vaxopt.numerics.arrays import Floats
from vaxopt.numerics.exposure import final_exposure, infections_slope, mixed_exposure

# The quantities s, y and w, as positions in a box.
UNPROTECTED, CAUGHT, IMPORTED = range(3)
# Each computed limit is moved out by this share of itself.
ROUNDING = 1e-13
_OUTWARDS = np.array([[1 - ROUNDING], [1 + ROUNDING]])


class MixedOutbreak:
    """`contact` is A, and `infected` is I₀."""

    def __init__(self, contact: Floats, infected: Floats) -> None:
        self.contact, self.seed = contact, contact @ infected
        self.own = np.diag(contact)
        self.between = contact - np.diag(self.own)

    def __len__(self) -> int:
        return len(self.seed)

    def caught(self, unprotected: Floats) -> Floats:
        """Every group's y, with all the groups solved together."""
        return -unprotected * np.expm1(-mixed_exposure(self.contact * unprotected, self.seed))

    def imported(self, caught: Floats) -> Floats:
        return self.seed + caught @ self.between.T

    def alone(self, unprotected: Floats, imported: Floats) -> tuple[Floats, Floats]:
        """f(s, w) and its slope in s. The last axis runs over the groups."""
        exposure = final_exposure(self.own * unprotected, imported)
        return -unprotected * np.expm1(-exposure), infections_slope(exposure, imported)

    def full_harm(self, harm: Floats, unprotected: Floats, caught: Floats) -> Floats:
        """The harm of a rise in each group's f, with the infections that it causes elsewhere."""
        escaped = unprotected - caught
        response = escaped / np.maximum(1 - self.own * escaped, 1e-9)  # ∂f/∂w
        feedback = (1 + 1e-9) * np.eye(len(self)) - response[:, None] * self.between
        return np.maximum(np.linalg.solve(feedback.T, harm), harm)

    def box(self, least: Floats, most: Floats) -> Floats:
        """A box that holds every outbreak with these limits on s."""
        caught = np.array([0 * least, most])
        return np.stack([[least, most], caught, self.imported(caught) * _OUTWARDS], axis=1)

    def narrowed(self, box: Floats) -> Floats | None:
        """The box, less what the equations rule out; None if they rule out all of it."""
        box = box.copy()
        unprotected, caught, imported = box.swapaxes(0, 1)

        def meet(limits: Floats, proven: Floats) -> None:
            lower, upper = proven * _OUTWARDS
            limits[:] = np.maximum(limits[0], lower), np.minimum(limits[1], upper)

        if (imported[0] < imported[1] / 2).any():  # else the steps below do nearly as well
            # Near the herd threshold the joint solution has only this many digits.
            least, most = map(self.caught, unprotected)
            meet(caught, np.array([least - 1e-12, most + 1e-12]))
        for _ in range(2):
            meet(imported, self.imported(caught))
            meet(caught, self.alone(unprotected * _OUTWARDS, imported)[0])
        # s = y/(1 − e^(−a·y − w)) rises with y, and falls with w.
        risk = -np.expm1(-self.own * caught - imported[::-1])
        meet(unprotected, np.divide(caught, risk, out=unprotected.copy(), where=risk > 1e-30))
        return None if (box[0] > box[1]).any() else box

    def herd_weights(self, most: Floats, near: Floats) -> Floats:
        """Weights with Σ weight·(s − y) ≤ 1 wherever s ≤ `most`; tightest where s − y ∝ `near`.

        An outbreak does not end until those who escape it are below the herd threshold. The false
        root y = 0, which the equations have when nobody is infected, breaks this rule.
        """
        symmetric, shift = self._symmetric
        scale = 1 / (1 + shift * most)
        root = np.sqrt(np.maximum(near, 0) * scale)
        direction = root * np.linalg.eigh(root[:, None] * symmetric * root)[1][:, -1]
        image = symmetric @ direction
        return scale * image**2 / (direction @ image + 1e-9 * direction @ direction + 1e-300)

    @cached_property
    def _symmetric(self) -> tuple[Floats, float]:
        """√(A∘Aᵀ), which spreads no more than A does, shifted to be positive semidefinite."""
        symmetric = np.sqrt(self.contact * self.contact.T)
        shift = max(-float(np.linalg.eigvalsh(symmetric)[0]), 0) + 1e-9
        return symmetric + shift * np.eye(len(self)), shift

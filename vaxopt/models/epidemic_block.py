"""The epidemic as a Pyomo block: how coverage sets the risk of infection."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

# Stands in for "no infected". It moves the risk by at most √(2R₀·seed), at the threshold.
VANISHING_SEED = 1e-24


def declare_epidemic(
    block: pyo.Block,
    groups: Iterable[Any],
    *,
    r0: Any,
    infected: Any,
    unprotected: Any,
    mixing: Mapping[Any, Mapping[Any, float]] | None = None,
) -> None:
    """Add the final-size equation of each group to `block`.

        zᵢ = R₀ᵢ Σⱼ Mᵢⱼ (I₀ⱼ + sⱼ Φⱼ),      Φᵢ = 1 − e^(−zᵢ)

    `r0`, `infected` (I₀) and `unprotected` (s) are indexed by group, and may hold numbers,
    parameters or expressions. `mixing[i][j]` is Mᵢⱼ; without it each group meets only itself.

    The variable is ln z, and the equation is divided by z. That removes the false root z = 0,
    which a solver that minimises infections would otherwise find, and it keeps a small z as
    accurate as a large one. Set `log_exposure` from `log_exposure_start` before solving.
    """
    block.groups = pyo.Set(initialize=list(groups))
    block.log_exposure = pyo.Var(block.groups, initialize=0.0)

    @block.Expression(block.groups)
    def exposure(block: pyo.Block, *group: Any) -> Any:
        return pyo.exp(block.log_exposure[group])

    @block.Expression(block.groups)
    def infection_risk(block: pyo.Block, *group: Any) -> Any:
        # 1 − e^(−z) without its cancellation near 0: Pyomo has no expm1.
        return 2 / (1 + 1 / pyo.tanh(block.exposure[group] / 2))

    def sources(group: Any) -> Any:
        seed = infected[group] + VANISHING_SEED
        return seed + unprotected[group] * block.infection_risk[group]

    ever_infectious = {group: sources(group) for group in block.groups}

    block.final_size = pyo.Constraint(block.groups)
    for group in block.groups:
        met = (
            ever_infectious[group]
            if mixing is None
            else sum(share * ever_infectious[other] for other, share in mixing[group].items())
        )
        block.final_size[group] = r0[group] * met / block.exposure[group] == 1


def log_exposure_start(exposure: Any, r0: Any, unprotected: Any) -> Any:
    """ln z for the block, given the true z. Where that is 0, the vanishing seed sets it."""
    seed = r0 * VANISHING_SEED
    fading = seed / np.maximum(np.abs(1 - r0 * unprotected), np.sqrt(seed / 2))
    return np.log(np.maximum(exposure, fading))

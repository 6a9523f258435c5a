"""Doses across regions, all at once, as a Pyomo model."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from vaxopt.models.epidemic_block import declare_epidemic, log_exposure_start
from vaxopt.models.regions import Regions
from vaxopt.models.uncertain_r0 import MODEL_RULE
from vaxopt.numerics.arrays import Floats
from vaxopt.numerics.exposure import final_exposure, mixed_exposure


class AllocationModel:
    """Declares the problem as `self.pyomo`, and moves doses in and out of it.

        maximise  Σ harmᵢ·(infectionsᵢ(0) − infectionsᵢ(xᵢ))   subject to   Σ dosesᵢ ≤ supply

    `doses`, `infections` and `harm_averted` are expressions in the user's units. The objective is
    in multiples of `harm_unit`, and the supply constraint in multiples of `dose_unit`.
    `dose_worth` is roughly the harm that one dose averts, and sets that scale.
    """

    def __init__(
        self,
        regions: Regions,
        supply: float,
        *,
        mixing: Floats | None,
        infections_without_doses: Floats,
        start: Floats,
        dose_worth: float,
    ) -> None:
        self._regions, self._mixing = regions, mixing
        with PauseGC():  # it would walk the growing model again and again
            self._outbreaks = _Outbreaks(regions, start)
            self.pyomo = self._declare(supply, infections_without_doses, dose_worth)
        self.start_from(start)

    def _declare(
        self, supply: float, infections_without_doses: Floats, dose_worth: float
    ) -> pyo.ConcreteModel:
        regions, mixing, outbreaks = self._regions, self._mixing, self._outbreaks
        model = pyo.ConcreteModel("allocation")

        def by_region(values: Floats) -> dict[str, float]:
            return dict(zip(regions.names, values.tolist(), strict=True))

        population, pool, harm = map(by_region, (regions.population, regions.pool, regions.harm))
        efficacy, susceptible = by_region(regions.efficacy), by_region(regions.susceptible)
        floor, cap = by_region(regions.min_coverage), by_region(regions.max_coverage)

        model.regions = pyo.Set(initialize=list(regions.names))
        model.available = pyo.Param(initialize=supply, mutable=True, within=pyo.Reals)
        model.dose_unit = pyo.Param(initialize=float(regions.pool.mean()) or 1.0)
        dose_worth = float(max(dose_worth, 1e-9 * regions.harm.max()))  # there may be no outbreak
        model.harm_unit = pyo.Param(initialize=model.dose_unit.value * (dose_worth or 1.0))

        model.coverage = pyo.Var(model.regions, bounds=lambda _, r: (floor[r], cap[r]))
        model.doses = pyo.Expression(model.regions, rule=lambda m, r: pool[r] * m.coverage[r])
        unprotected = {r: susceptible[r] * (1 - efficacy[r] * model.coverage[r]) for r in pool}

        model.epidemic = pyo.Block()
        declare_epidemic(
            model.epidemic,
            outbreaks.keys,
            r0=outbreaks.by_key(outbreaks.r0.tolist()),
            infected=outbreaks.by_key(regions.infected[outbreaks.region].tolist()),
            unprotected=outbreaks.by_key([unprotected[r] for r in regions.names[outbreaks.region]]),
            mixing=None if mixing is None else _nonzero_rows(mixing, list(regions.names)),
        )

        @model.Expression(model.regions)
        def infections(model: pyo.Block, region: str) -> Any:
            risk = model.epidemic.infection_risk
            expected_risk = sum(chance * risk[key] for key, chance in outbreaks.chances[region])
            return population[region] * unprotected[region] * expected_risk

        model.harm_averted = pyo.Expression(
            expr=float(regions.harm @ infections_without_doses)
            - sum(harm[r] * model.infections[r] for r in model.regions)
        )
        model.supply = pyo.Constraint(
            expr=sum(model.doses.values()) / model.dose_unit <= model.available / model.dose_unit
        )
        model.objective = pyo.Objective(
            expr=model.harm_averted / model.harm_unit, sense=pyo.maximize
        )
        return model

    def start_from(self, doses: Floats) -> None:
        """Set every variable to its value under these doses."""
        regions, outbreaks = self._regions, self._outbreaks
        coverage = np.clip(regions.coverage(doses), regions.min_coverage, regions.max_coverage)
        self.pyomo.coverage.set_values(dict(zip(regions.names, coverage.tolist(), strict=True)))
        r0, unprotected = outbreaks.r0, regions.unprotected(doses)[outbreaks.region]
        if self._mixing is None:
            exposure = final_exposure(r0 * unprotected, r0 * regions.infected[outbreaks.region])
        else:
            contact = r0[:, None] * self._mixing
            exposure = mixed_exposure(contact * unprotected, contact @ regions.infected)
        start = log_exposure_start(exposure, r0, unprotected)
        self.pyomo.epidemic.log_exposure.set_values(outbreaks.by_key(start.tolist()))

    def doses(self) -> Floats:
        return self._regions.pool * [each.value for each in self.pyomo.coverage.values()]

    def dose_value(self) -> float:
        """The shadow price of supply in the user's units, after a solve."""
        model = self.pyomo
        return model.dual.get(model.supply, 0.0) * model.harm_unit.value / model.dose_unit.value


class _Outbreaks:
    """The epidemic block's groups: one for each region, or each scenario of an uncertain R₀."""

    def __init__(self, regions: Regions, doses: Floats) -> None:
        self.keys: list[Any] = list(regions.names)
        self.region, self.r0, chance = np.arange(len(regions)), regions.r0, np.ones(len(regions))
        if regions.uncertain:
            r0, chances = MODEL_RULE.scenarios(regions, doses)
            chances[regions.r0_spread == 0] = np.eye(1, r0.shape[1])
            self.region, scenario = np.nonzero(chances > 1e-12)
            self.r0, chance = r0[self.region, scenario], chances[self.region, scenario]
            self.keys = list(zip(regions.names[self.region], scenario.tolist(), strict=True))
        self.r0 = np.maximum(self.r0, 1e-12)  # the block takes the logarithm of the exposure
        self.chances: dict[str, list[tuple[Any, float]]] = {name: [] for name in regions.names}
        for name, key, p in zip(
            regions.names[self.region], self.keys, chance.tolist(), strict=True
        ):
            self.chances[name].append((key, p))

    def by_key(self, values: list[Any]) -> dict[Any, Any]:
        return dict(zip(self.keys, values, strict=True))


def _nonzero_rows(matrix: Floats, names: list[str]) -> dict[str, dict[str, float]]:
    return {
        name: {other: share for other, share in zip(names, row, strict=True) if share}
        for name, row in zip(names, matrix.tolist(), strict=True)
    }

"""The parameters of a future pandemic, and of the plant that could be built against it."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from vaxopt.declaration.parameters import Parameters
from vaxopt.errors import check_choice
from vaxopt.ranges import NON_NEGATIVE, Range

# Beyond these, the rates were almost surely given in different units of time.
_MOST_DISCOUNT_PER_TRANSMISSION = 5
_MOST_E_FOLDS_IN_LAG = 200

# Wide enough for any units, and narrow enough that nothing overflows.
_MONEY, _POSITIVE = Range(0, 1e30), Range(1e-30, 1e30)

PRESETS = {
    # Forslid and Herzing's base case, in days and US dollars.
    "sweden": {
        "transmission_rate": 0.09,
        "infected": 0.001,
        "production_lag": 30,
        "income": 5.79e8,  # assumed: at the printed 5.79e5 nobody builds anything
        "discount_rate": 1e-4,
        "outbreak_rate": 1e-4,  # assumed: the paper gives no value
        "fixed_cost": 1e6,
        "capacity_cost": 1e13,
        "production_cost": 1,
    }
}


class Pandemic(Parameters):
    """An infection from which nobody recovers (Forslid and Herzing, 2010).

    Use one unit of time and one of money throughout. Money is per whole population: a
    `production_cost` of 1e8 is the cost of a dose for everybody.

    transmission_rate   β
    infected            I₀, the share infected at the outbreak, which is time 0
    production_lag      τ, the time from the outbreak to the first dose
    income              w, lost per unit of time by the sick
    discount_rate       δ, of people and of the planner
    firm_discount_rate  ρ, δ unless given
    outbreak_rate       α, one over the expected wait for the outbreak
    fixed_cost, capacity_cost, cost_exponent    a plant of capacity u costs a + b·u^g
    production_cost     c
    """

    transmission_rate: Annotated[float, Range(1e-12, 1e12)]
    infected: Annotated[float, Range(1e-15, 1, high_open=True)]
    production_lag: Annotated[float, NON_NEGATIVE]
    income: Annotated[float, _POSITIVE]
    discount_rate: Annotated[float, _POSITIVE]
    outbreak_rate: Annotated[float, _POSITIVE]
    capacity_cost: Annotated[float, _MONEY]
    firm_discount_rate: Annotated[float, NON_NEGATIVE] = Field(
        default_factory=lambda given: given.get("discount_rate")
    )
    fixed_cost: Annotated[float, _MONEY] = 0.0
    cost_exponent: Annotated[float, Range(0, 10, low_open=True)] = 1.0
    production_cost: Annotated[float, _MONEY] = 0.0

    @classmethod
    def preset(cls, name: str, **changes: float) -> Self:
        """A named case, with any values changed.

        "sweden" is the paper's base case, in days and US dollars. Its `income` and `outbreak_rate`
        are assumptions.
        """
        check_choice("preset", name, PRESETS)
        return cls(**(PRESETS[name] | changes))

    @model_validator(mode="after")
    def _check_units(self) -> Self:
        advice = "Are all rates and times in the same unit of time?"
        for name in ("discount_rate", "firm_discount_rate"):
            if getattr(self, name) > _MOST_DISCOUNT_PER_TRANSMISSION * self.transmission_rate:
                raise ValueError(
                    f"{name} must be at most {_MOST_DISCOUNT_PER_TRANSMISSION} times "
                    f"transmission_rate. {advice}"
                )
        for name in ("transmission_rate", "discount_rate", "firm_discount_rate"):
            if getattr(self, name) * self.production_lag > _MOST_E_FOLDS_IN_LAG:
                raise ValueError(
                    f"{name} times production_lag must be at most {_MOST_E_FOLDS_IN_LAG}, or "
                    f"nothing is left to gain by the first dose. {advice}"
                )
        return self

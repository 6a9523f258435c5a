"""The answers about one plant."""

from dataclasses import dataclass

import pandas as pd

from vaxopt.capacity.charts import campaign_charts, choice_charts
from vaxopt.display.charts import Charts
from vaxopt.display.summary import Summary
from vaxopt.display.text import format_amount, format_value
from vaxopt.models.investment import Investment, Investor
from vaxopt.models.pandemic import PRESETS, Pandemic
from vaxopt.results.result import Result

SCAN_PROOF = (
    "Global: bounds rule out most capacities, a scan in steps of 2% covers the rest, and IPOPT "
    "solved each peak that could be the highest."
)
FLAT_OUT_PROOF = "Doses are cheap enough that no path of production beats running flat out."
LOCAL_PROOF = (
    "Local: the best that IPOPT found from the best fixed rate and from a scan of when to start "
    "and stop. It is never worse for the investor than any fixed rate."
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Campaign(Result):
    """A plant and the campaign that it runs, in the pandemic's units of time and money.

    `capacity` is the share of the population vaccinated per unit of time at full rate. Times run
    from the outbreak; they and the prices are None where nothing is built. `producer_surplus` (P)
    and `social_gain` (G) are valued at the outbreak, and the expected figures today, net of the
    plant. `paths` covers the campaign; its `production` is the rate up to each time.
    """

    question = "campaign"

    capacity: float
    campaign_start: float | None
    campaign_end: float | None
    vaccinated: float
    first_price: float | None
    last_price: float | None
    plant_cost: float
    producer_surplus: float
    social_gain: float
    expected_profit: float
    expected_welfare_gain: float
    paths: pd.DataFrame
    _investment: Investment

    def charts(self) -> Charts:
        return campaign_charts({"Given plant": self})

    def summary(self) -> Summary:
        return Summary(
            title="Vaccination campaign",
            finding=f"A plant of capacity {self.capacity:.4g} {self.achievement()}.",
            proof="Nothing is chosen here: the campaign's equations have one solution.",
            figures=self.figures(),
            notes=self.notes(),
            assumptions=assumptions(),
        )

    def achievement(self) -> str:
        if self.campaign_end is None:
            return "vaccinates nobody"
        return (
            f"vaccinates {100 * self.vaccinated:.3g}% of the population by time "
            f"{format_value(self.campaign_end)}"
        )

    def figures(self) -> dict[str, str]:
        money = {
            "First price": self.first_price,
            "Last price": self.last_price,
            "Cost of the plant": self.plant_cost,
            "Producer surplus at the outbreak": self.producer_surplus,
            "Social gain at the outbreak": self.social_gain,
            "Expected profit": self.expected_profit,
            "Expected welfare gain": self.expected_welfare_gain,
        }
        return {
            "Capacity (share per unit of time)": format_value(self.capacity, ".5g"),
            "Campaign starts": format_value(self.campaign_start),
            "Campaign ends": format_value(self.campaign_end),
            "Vaccinated": f"{100 * self.vaccinated:.4g}%",
            **{name: "-" if each is None else format_amount(each) for name, each in money.items()},
        }

    def notes(self) -> list[str]:
        return [*preset_notes(self._investment.pandemic), *filter(None, [self.caveat()])]

    def caveat(self) -> str | None:
        """Whether the fixed rate forces sales at a loss, which its model assumes away."""
        cost = self._investment.pandemic.production_cost - self._investment.dose_subsidy
        if self.inputs.get("flexible") or self.first_price is None or self.first_price >= cost:
            return None
        return (
            f"At capacity {self.capacity:.4g} the first price, {format_amount(self.first_price)}, "
            f"is below the production cost, {format_amount(cost)}. A firm would rather wait than "
            "produce at a fixed rate: try flexible production."
        )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class OptimalCapacity(Campaign):
    """The plant that an investor chooses. Its capacity is 0 where none pays."""

    question = "optimal_capacity"

    investor: Investor
    flexible: bool

    def charts(self) -> Charts:
        return choice_charts({self.investor.title(): self})

    def summary(self) -> Summary:
        return Summary(
            title=f"The {self.investor}'s capacity{', run flexibly' if self.flexible else ''}",
            finding=f"The {self.investor} {self.choice()}.",
            proof=self.proof(),
            figures=self.figures(),
            notes=self.notes(),
            assumptions=assumptions(flexible=self.flexible),
        )

    def choice(self) -> str:
        if not self.capacity:
            return "builds nothing"
        return f"builds a capacity of {self.capacity:.4g}, which {self.achievement()}"

    def proof(self) -> str:
        if self.optimality == "local":
            return LOCAL_PROOF
        return f"{SCAN_PROOF} {FLAT_OUT_PROOF}" if self.flexible else SCAN_PROOF


def assumptions(*, flexible: bool = False) -> list[str]:
    return [
        "Nobody recovers, everybody meets everybody, and a dose protects fully and at once.",
        "People are alike and look ahead, so the price leaves them indifferent to buying.",
        "The investor commits to a path of production before the outbreak."
        if flexible
        else "The plant runs flat out until nobody is susceptible.",
        "The plant serves one outbreak. Prices and costs are per whole population.",
    ]


def preset_notes(pandemic: Pandemic) -> list[str]:
    sweden = PRESETS["sweden"]
    if (pandemic.income, pandemic.outbreak_rate) != (sweden["income"], sweden["outbreak_rate"]):
        return []
    return [
        "The Swedish base case is in days and US dollars. Its income and outbreak rate are "
        "assumptions, not the paper's figures."
    ]

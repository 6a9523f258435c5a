"""Phrases that the market results share."""

from vaxopt.markets.inputs import Firms
from vaxopt.models.market import Endemic, Market

PLANNER_PROOF = (
    "Global optimum. Every coverage from nobody to everybody was scanned. IPOPT then solved each "
    "peak of welfare, and the highest was taken."
)
EQUILIBRIUM_PROOF = (
    "Global. Every output was scanned for points at which the firms might settle. IPOPT solved "
    "each, and it counts only if no firm would earn more at any other output."
)
COMPETITION_PROOF = "Global. Demand falls as coverage rises, so it meets the price only once."
NOTHING_OPTIMISED = "Nothing is optimised. IPOPT solved the disease's equation for the risk."


def sellers(firms: Firms) -> str:
    if firms == "competitive":
        return "competition"
    return "monopoly" if firms == 1 else f"{firms:,} Cournot firms"


def percent(share: float) -> str:
    """A share that never rounds to nobody or to everybody unless it is."""
    if 0 < share < 0.0005 or 0.9995 <= share < 1:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    return f"{share:.1%}"


def disease(market: Market) -> str:
    kind = "endemic disease" if isinstance(market, Endemic) else "epidemic"
    return f"{kind}, R0 {market.r0:g}, efficacy {market.efficacy:g}"


def buyers(market: Market) -> str:
    return "newborns" if isinstance(market, Endemic) else "the susceptible"


def assumptions(market: Market) -> list[str]:
    return [
        "The disease is in its steady state, and only newborns are vaccinated. Money is per head "
        "of the population and per unit of time."
        if isinstance(market, Endemic)
        else "There is one campaign, after which the outbreak runs its course. Money is per head "
        "of the population.",
        f"A dose fully protects {100 * market.efficacy:.12g}% of those who take it, for good, "
        "and does nothing for the rest.",
        "People differ in the harm that an infection does them, which is lognormal. Those with "
        "most to lose are vaccinated first."
        if market.harm_spread
        else "An infection does everybody the same harm.",
        "People mix evenly, know their risk, and do not otherwise change their behaviour.",
    ]

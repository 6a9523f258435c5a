"""Phrases that the market results share."""

from vaxopt.models.market import Endemic, Firms, Market

PLANNER_PROOF = (
    "Global optimum: coverage was scanned from end to end, IPOPT solved each peak of welfare, "
    "and the peaks and corners were compared."
)
EQUILIBRIUM_PROOF = (
    "Global: the firms' conditions were scanned for every root and corner. IPOPT solved the "
    "candidates, and each was checked against a firm's best response over all its outputs."
)
COMPETITION_PROOF = "Global: demand falls with coverage, so it meets the price only once."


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
        "Harm is lognormal across people, and those with most to lose are vaccinated first."
        if market.harm_spread
        else "An infection does everybody the same harm.",
        "People mix evenly, know their risk, and do not otherwise change their behaviour.",
    ]

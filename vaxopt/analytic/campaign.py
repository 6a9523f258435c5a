"""The fixed-rate campaign in error functions (Forslid and Herzing, 2010, equation 9).

Time runs from τ in units of 1/β. With N = 1 − ut and A = t − ut²/2,

    I = e^A / (1/I(τ) + ∫ e^A),      ∫₀ᵗ e^A = √(π/2u)·(e^A erfcx(y(t)) − erfcx(y(0)))

where y = N/√(2u). Nothing overflows, as the factor e^(1/2u) is inside erfcx. For a small u the
susceptible share S = N − I and the gain Ī − I would cancel, so both are written in terms of
φ(y) = 1 − √π·y·erfcx(y), which is about u:

    S/I = N e^(−A) (S(τ)/I(τ) + φ(y(0))) − φ(y)
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.polynomial import legendre, polynomial
from numpy.typing import ArrayLike
from scipy.special import erfcx, expit, exprel

from vaxopt.numerics.arrays import Floats

_ORDER = 12
_POINTS, _WEIGHTS = legendre.leggauss(_ORDER)
# Values at the points → the integral of their polynomial from each point to the right end.
_TO_END = -legendre.legval(
    _POINTS, legendre.legint(np.linalg.inv(legendre.legvander(_POINTS, _ORDER - 1)), lbnd=1)
)
_LONGEST_PANEL = 3.0
# φ in powers of 1/2y²: 0, 1, −3, 15, ...
_PHI_SERIES = np.append(0, -np.cumprod(-np.arange(-1.0, 16, 2))[1:])


class PandemicLike(Protocol):
    transmission_rate: float
    infected: float
    production_lag: float
    income: float
    discount_rate: float
    firm_discount_rate: float
    outbreak_rate: float
    fixed_cost: float
    capacity_cost: float
    cost_exponent: float
    production_cost: float


class ExactCampaign(NamedTuple):
    """Campaigns in the user's units. Revenue, income and doses are discounted to the outbreak."""

    campaign_end: Floats
    vaccinated: Floats
    first_price: Floats
    last_price: Floats
    revenue: Floats
    firm_doses: Floats
    income_saved: Floats
    doses: Floats


def log_odds_at_first_dose(pandemic: PandemicLike) -> float:
    growth = pandemic.transmission_rate * pandemic.production_lag
    return math.log(pandemic.infected) - math.log1p(-pandemic.infected) + growth


def fixed_rate(pandemic: PandemicLike, capacity: ArrayLike) -> ExactCampaign:
    """The campaign at each positive capacity."""
    rate, lag = pandemic.transmission_rate, pandemic.production_lag
    discount, firm_discount = pandemic.discount_rate / rate, pandemic.firm_discount_rate / rate
    # Arrays are indexed by capacity, panel of time, and point within the panel.
    path = _Path(log_odds_at_first_dose(pandemic), np.reshape(capacity, (-1, 1, 1)) / rate)
    end = path.end()
    time, half = _panels(end, pace=1 + max(discount, firm_discount))
    infected, averted = path.infected_and_averted(time)
    last_infected, last_averted = path.infected_and_averted(end)

    # p(t) = ∫ I e^(−∫(I + δ)) from t on, by panels and in logarithms.
    last_price = last_infected / (last_infected + discount)
    fading = path.exposure(time, infected) + discount * time
    density = infected * np.exp(fading[..., :1] - fading)
    panels = np.log(half * (density @ _WEIGHTS)[..., None]) - fading[..., :1]
    beyond = np.log(last_price) - path.exposure(end, last_infected) - discount * end
    onward = np.logaddexp.accumulate(np.hstack([beyond, panels[:, ::-1]]), axis=1)[:, ::-1]
    price = half * (density @ _TO_END) * np.exp(fading - fading[..., :1])
    price += np.exp(fading + onward[:, 1:])

    saved = discount * _integral(averted * np.exp(-discount * time), half)
    saved += np.exp(-discount * end) * (
        last_averted + _still_to_come(path.log_odds + end, discount)
    )
    revenue = path.capacity * _integral(price * np.exp(-firm_discount * time), half)

    money, vaccinated = pandemic.income / pandemic.discount_rate, path.capacity * end
    wait, firm_wait = math.exp(-discount * rate * lag), math.exp(-firm_discount * rate * lag)
    outcome = ExactCampaign(
        campaign_end=lag + end / rate,
        vaccinated=vaccinated,
        first_price=money * np.exp(onward[:, 0]),
        last_price=money * last_price,
        revenue=money * firm_wait * revenue,
        firm_doses=firm_wait * vaccinated * exprel(-firm_discount * end),
        income_saved=money * wait * saved,
        doses=wait * vaccinated * exprel(-discount * end),
    )
    return ExactCampaign(*(values.ravel() for values in outcome))


@dataclass(frozen=True)
class _Path:
    log_odds: float
    capacity: Floats

    def growth(self, time: Floats) -> Floats:
        """A."""
        return time * (1 - self.capacity * time / 2)

    def exposure(self, time: Floats, infected: Floats) -> Floats:
        """∫ I."""
        return self.growth(time) - np.log(infected / expit(self.log_odds))

    def infected_and_averted(self, time: Floats) -> tuple[Floats, Floats]:
        """I, and Ī − I."""
        infected, _, averted = self._shares(time)
        return infected, averted

    def end(self) -> Floats:
        """T, by Newton's method on the logarithm of u ∫ e^(∫I) = S(τ) − S e^(∫I)."""
        first = expit(-self.log_odds)
        latest = first / self.capacity
        time = np.minimum(latest, np.log1p(math.exp(-self.log_odds) / self.capacity))
        for _ in range(100):
            infected, susceptible, _ = self._shares(time)
            thinning = np.exp(self.exposure(time, infected))
            unserved = susceptible * thinning / first
            step = -np.log1p(-unserved) * (1 - unserved) * latest / thinning
            time = np.clip(time + step, time / 2, latest)
            if np.all(np.abs(step) <= 1e-8 * time):  # the next step would be its square
                return time
        return np.full_like(time, np.nan)

    def _shares(self, time: Floats) -> tuple[Floats, Floats, Floats]:
        u, odds = self.capacity, math.exp(-self.log_odds)
        vaccinated, shrink = u * time, np.exp(-self.growth(time))
        rest = np.maximum(1 - vaccinated, 1e-300)
        (first_tail, first_phi), (tail, phi) = _error_function(1.0, u), _error_function(rest, u)
        infected = 1 / (shrink * (1 + odds - first_tail) + tail)
        susceptible = infected * (rest * shrink * (odds + first_phi) - phi)
        # 1/I − 1/Ī, with V − φ over N in whichever form does not cancel.
        gap = odds * np.exp(-time) * np.expm1(vaccinated * time / 2) + first_phi * shrink
        gap += np.where(rest > 0.5, (vaccinated - phi) / rest, tail - 1)
        averted = infected * expit(self.log_odds + time) * gap

        # With almost nobody left at τ the campaign is over at once, and the two φ cancel.
        # Their difference is u ∫ e^A/N², for which Simpson's rule is then exact to rounding.
        if (brief := odds < 1e-4 * first_phi).any():
            middle = np.exp(self.growth(time / 2)) / (1 - vaccinated / 2) ** 2
            served = vaccinated / 6 * (1 + 4 * middle + 1 / shrink / np.maximum(rest, 0.5) ** 2)
            susceptible = np.where(brief, infected * rest * shrink * (odds - served), susceptible)
            direct = vaccinated + susceptible - expit(-self.log_odds - time)
            averted = np.where(brief, direct, averted)
        return infected, susceptible, averted


def _error_function(rest: Floats | float, capacity: Floats) -> tuple[Floats, Floats]:
    """√(π/2u)·erfcx(y), and φ(y). The latter is by its asymptotic series where y is large."""
    y = rest / np.sqrt(2 * capacity)
    tail = np.sqrt(np.pi / 2 / capacity) * erfcx(y)
    phi = 1 - rest * tail
    if (large := y > 20).any():
        phi[large] = polynomial.polyval(0.5 / y[large] ** 2, _PHI_SERIES)
    return tail, phi


def _still_to_come(log_odds: Floats, discount: float) -> Floats:
    """The discounted infections of an unchecked epidemic, ∫ Ī (1 − Ī) e^(−δt), from now on."""
    horizon = (2 * np.maximum(-log_odds, 0) + 27) / (1 + discount)
    time, half = _panels(horizon, pace=(1 + discount) / 1.5)
    odds = np.exp(-log_odds - time)
    return _integral(odds / (1 + odds) ** 2 * np.exp(-discount * time), half)


def _panels(length: Floats, pace: float) -> tuple[Floats, Floats]:
    """Gauss points on equal panels from 0 to `length`, and half a panel's width."""
    count = math.ceil(np.max(length) * pace / _LONGEST_PANEL)
    half = length / count / 2
    return half * (2 * np.arange(count)[:, None] + 1 + _POINTS), half


def _integral(values: Floats, half: Floats) -> Floats:
    return half * (values @ _WEIGHTS).sum(axis=1)[:, None, None]

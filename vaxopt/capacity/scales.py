"""How capacity, prices and times are shown: in real units where the population is known."""

from dataclasses import dataclass

from vaxopt.display.text import format_amount, format_value


@dataclass(frozen=True)
class Scales:
    population: float | None

    @property
    def people(self) -> float:
        """What a share is multiplied by, and a price divided by."""
        return self.population or 1.0

    @property
    def capacity_unit(self) -> str:
        return "doses a day" if self.population else "share of people per unit of time"

    @property
    def price_unit(self) -> str:
        return "a dose" if self.population else "for the whole population"

    def capacity(self, share: float, digits: int = 4) -> str:
        """The number alone."""
        return format_amount(share * self.people) if self.population else f"{share:.{digits}g}"

    def plant(self, share: float) -> str:
        return self.capacity(share) + (" doses a day" if self.population else "")

    def price(self, price: float) -> str:
        return f"{format_amount(price / self.people)} {self.price_unit}"

    def moment(self, time: float) -> str:
        return f"day {time:,.0f}" if self.population else f"time {format_value(time)}"

"""Points on the demand curves of many markets.

Money is in units of harm, and quantities are shares of the pool. A *position* is the one number
that places a market on its curve, and it rises as the price falls. A *row* numbers the market.
"""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from vaxopt.numerics.arrays import Floats

Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]


class _Field:
    """One layer of a curve's array."""

    def __set_name__(self, owner: Any, name: str) -> None:
        self._layer = len(owner.FIELDS)
        owner.FIELDS += (name,)

    def __get__(self, curve: "Curve", owner: type) -> Floats:
        return curve.layers[self._layer]


class Curve:
    """An array of points, indexed as NumPy's are. Slopes are with respect to coverage.

    At eradication, slopes are those from the left. `margin` and `excess_loss` are counted from the
    market's baseline risk, so that they keep their digits where infection is near certain.
    """

    FIELDS: tuple[str, ...] = ()

    market = _Field()
    position = _Field()
    state = _Field()  # of the disease, as the market's `Demand` keeps it
    coverage = _Field()
    density = _Field()  # coverage per unit of position
    risk = _Field()
    price = _Field()
    price_slope = _Field()
    price_bend = _Field()
    externality = _Field()
    loss = _Field()
    margin = _Field()  # P − c
    margin_size = _Field()  # the size of its terms, which sets its rounding error
    excess_loss = _Field()

    def __init__(self, layers: Floats) -> None:
        self.layers = layers

    @classmethod
    def of(cls, **fields: Any) -> Self:
        layers = np.empty((len(cls.FIELDS), *np.shape(fields["position"])))
        for layer, name in enumerate(cls.FIELDS):
            layers[layer] = fields[name]
        return cls(layers)

    @classmethod
    def joined(cls, parts: Iterable["Curve"]) -> Self:
        return cls(np.concatenate([part.layers for part in parts], axis=1))

    def __len__(self) -> int:
        return self.layers.shape[1]

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self.layers[:, *np.index_exp[index]])

    def replaced(self, index: Rows | Mask, points: "Curve") -> Self:
        layers = self.layers.copy()
        layers[:, index] = points.layers
        return type(self)(layers)

    def between(self, start: "Curve", stop: "Curve") -> Self:
        """Each line of points, with those beyond its `start` or `stop` replaced by that end."""
        early, late = (
            self.position <= start.position[:, None],
            self.position >= stop.position[:, None],
        )
        inner = np.where(late, stop.layers[..., None], self.layers)
        return type(self)(np.where(early, start.layers[..., None], inner))

    @property
    def row(self) -> Rows:
        return self.market.astype(np.intp)

    @property
    def social_benefit(self) -> Floats:
        return self.price + self.externality

    def marginal_revenue(self, share: Any) -> Floats:
        """P + xP′/n, for a firm with that `share` of the output."""
        return self.price + share * self.coverage * self.price_slope

    def marginal_revenue_slope(self, share: Any) -> Floats:
        return (1 + share) * self.price_slope + share * self.coverage * self.price_bend

    def revenue_size(self, share: Any) -> Floats:
        """The size of marginal revenue's terms, which sets its rounding error."""
        return self.price - share * self.coverage * self.price_slope

"""Powers that make a skewed field Gaussian, and the bounds that a field cannot pass."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..support import Array, listed, number

# The order is that of the TRANSFORM choices. Box-Cox has its power fitted.
POWERS: dict[str | None, float | None] = {
    "none": None,
    "logarithm": 0.0,
    "square root": 0.5,
    "box-cox": None,
}


@dataclass(frozen=True)
class Transform:
    """(value + shift) ** power, or its logarithm for power zero. With None, the value itself."""

    power: float | None = None
    shift: float = 0.0
    lower: float | None = None  # bounds, in the field's unit
    upper: float | None = None
    mean_factors: tuple[float, ...] = ()  # of each class, on the field that is transformed back
    knee: float | None = None  # the value from which a logarithm goes on as a straight line
    # Where values pile up at a bound: the transformed value beyond which a measurement is that bound.
    lower_edge: float | None = None
    upper_edge: float | None = None

    @property
    def label(self) -> str:
        named = {None: "none", 0.0: "the logarithm", 0.5: "the square root"}
        return named.get(self.power, f"the power {self.power}")

    @property
    def is_linear(self) -> bool:
        return self.power is None and self.lower is None and self.upper is None

    @property
    def has_edges(self) -> bool:
        """Whether values pile up at a bound."""
        return self.lower_edge is not None or self.upper_edge is not None

    def bounded(self, lower: float | None, upper: float | None) -> Transform:
        """Return it with these bounds. An edge goes with the bound that it was fitted to."""
        return replace(
            self,
            lower=lower,
            upper=upper,
            lower_edge=self.lower_edge if lower == self.lower else None,
            upper_edge=self.upper_edge if upper == self.upper else None,
        )

    def describe(self) -> str:
        """Return sentences on what is done to the values, or nothing if they are left alone."""
        words = []
        if self.power is not None:
            values = f"the values plus {number(self.shift)}" if self.shift else "the values"
            words.append(
                f"The analysis is of {self.label} of {values}, and the map is the mean of the result "
                "transformed back, noise included."
            )
        if self.knee is not None:
            words.append(f"Above {number(self.knee)}, the logarithm goes on as a straight line.")
        if self.mean_factors:
            factors = listed([*map(number, self.mean_factors)])
            words.append(
                f"It is multiplied by {factors} to keep the mean of the data that were fitted."
            )
        sides = (("below", self.lower), ("above", self.upper))
        if bounds := [f"{side} {number(bound, 6)}" for side, bound in sides if bound is not None]:
            words.append(f"The field cannot go {' or '.join(bounds)}.")
        for edge, bound in ((self.lower_edge, self.lower), (self.upper_edge, self.upper)):
            if edge is not None and bound is not None:
                words.append(
                    f"A value between {number(bound, 6)} and {number(float(self.backward(np.array(edge))))} "
                    f"counts as {number(bound, 6)}, which makes that as likely as it is in the data."
                )
        return " ".join(words)

    def _raised(self, values: Array) -> Array:
        """A value under a floor of zero is a measurement of nothing, which a power can then take."""
        return np.maximum(values, 0) if self.lower == 0 else values

    def accepts(self, values: Array) -> Array:
        """Mark the values that can be transformed."""
        if self.power is None:
            return np.isfinite(values)
        values = self._raised(values)
        return values > -self.shift if self.power == 0 else values >= -self.shift

    def forward(self, values: Array) -> Array:
        """Return the transformed values, with NaN for one that it cannot take."""
        if self.power is None:
            return values
        values = np.where(self.accepts(values), self._raised(values) + self.shift, np.nan)
        if self.power == 0 and self.knee is not None:
            top = self.knee + self.shift
            return np.log(np.minimum(values, top)) + np.maximum(values / top - 1, 0)
        return np.log(values) if self.power == 0 else values**self.power

    def backward(self, latent: Array) -> Array:
        """Return the values that transform to these, whatever the bounds."""
        if self.power is None:
            return latent
        if self.power == 0 and self.knee is not None:
            over = latent - np.log(top := self.knee + self.shift)
            return top * (np.exp(np.minimum(over, 0)) + np.maximum(over, 0)) - self.shift
        values = np.exp(latent) if self.power == 0 else np.maximum(latent, 0) ** (1 / self.power)
        return values - self.shift

    def forward_error(self, values: Array, errors: Array) -> Array:
        """Return standard deviations in the field's unit as those of the transformed values."""
        if self.power is None:
            return errors
        values = self._raised(values)
        if self.power == 0:
            return np.sqrt(np.log1p(np.square(errors / (values + self.shift))))
        # A secant, since the slope is infinite at zero.
        low = np.maximum(values + self.shift - errors, 0)
        return ((low + 2 * errors) ** self.power - low**self.power) / 2

"""Powers that make a skewed field Gaussian, and the way back without bias."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from .arrays import Array

# The order is that of the TRANSFORM choices after "none". Box-Cox has its power fitted.
POWERS = {"logarithm": 0.0, "square root": 0.5, "box-cox": None}
_NODES, _WEIGHTS = hermegauss(24)


@dataclass(frozen=True)
class Transform:
    """value ** power, or the logarithm for power zero. With None, nothing changes."""

    power: float | None = None

    @property
    def label(self) -> str:
        named = {None: "none", 0.0: "the logarithm", 0.5: "the square root"}
        return named.get(self.power, f"the power {self.power}")

    def accepts(self, values: Array) -> Array:
        if self.power is None:
            return np.isfinite(values)
        return values > 0 if self.power == 0 else values >= 0

    def forward(self, values: Array) -> Array:
        """NaN for a value that it cannot take."""
        if self.power is None:
            return values
        values = np.where(self.accepts(values), values, np.nan)
        return np.log(values) if self.power == 0 else values**self.power

    def backward(self, latent: Array) -> Array:
        if self.power is None:
            return latent
        return np.exp(latent) if self.power == 0 else np.maximum(latent, 0) ** (1 / self.power)

    def forward_error(self, values: Array, errors: Array) -> Array:
        """Standard deviations in the field's unit, as those of the transformed values."""
        if self.power is None:
            return errors
        if self.power == 0:
            return np.sqrt(np.log1p(np.square(errors / values)))
        # A secant, since the slope is infinite at zero.
        low = np.maximum(values - errors, 0)
        return ((low + 2 * errors) ** self.power - low**self.power) / 2

    def moments(self, mean: Array, spread: Array) -> tuple[Array, Array]:
        """The mean and standard deviation, in the field's unit, of a Gaussian transformed value."""
        if self.power is None:
            return mean, spread
        with np.errstate(over="ignore", invalid="ignore"):
            if self.power == 0:
                value = np.exp(mean + spread**2 / 2)
                return value, value * np.sqrt(np.expm1(spread**2))
            centre = self.backward(mean)
            first, second = np.zeros(np.shape(mean)), np.zeros(np.shape(mean))
            for node, weight in zip(_NODES, _WEIGHTS / _WEIGHTS.sum()):
                offset = self.backward(mean + node * spread) - centre
                first += weight * offset
                second += weight * offset**2
            return centre + first, np.sqrt(np.maximum(second - first**2, 0))

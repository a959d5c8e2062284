"""Powers that make a skewed field Gaussian, and the way back without bias."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from ..support import Array

# The order is that of the TRANSFORM choices after "none". Box-Cox has its power fitted.
POWERS: dict[str | None, float | None] = {"logarithm": 0.0, "square root": 0.5, "box-cox": None}
_NODES, _WEIGHTS = hermegauss(24)
# Past this many noise deviations above zero, the noise no longer moves a power's mean.
_FAR = 1e5


@dataclass(frozen=True)
class Transform:
    """value ** power, or the logarithm for power zero. With None, nothing changes."""

    power: float | None = None
    mean_factors: tuple[float, ...] = ()  # of each class, on the field that is transformed back

    @property
    def label(self) -> str:
        named = {None: "none", 0.0: "the logarithm", 0.5: "the square root"}
        return named.get(self.power, f"the power {self.power}")

    def accepts(self, values: Array) -> Array:
        if self.power is None:
            return np.isfinite(values)
        return values > 0 if self.power == 0 else values >= 0

    def forward(self, values: Array) -> Array:
        """Return the transformed values, with NaN for one that it cannot take."""
        if self.power is None:
            return values
        values = np.where(self.accepts(values), values, np.nan)
        return np.log(values) if self.power == 0 else values**self.power

    def backward(self, latent: Array) -> Array:
        if self.power is None:
            return latent
        return np.exp(latent) if self.power == 0 else np.maximum(latent, 0) ** (1 / self.power)

    def forward_error(self, values: Array, errors: Array) -> Array:
        """Return standard deviations in the field's unit as those of the transformed values."""
        if self.power is None:
            return errors
        if self.power == 0:
            return np.sqrt(np.log1p(np.square(errors / values)))
        # A secant, since the slope is infinite at zero.
        low = np.maximum(values - errors, 0)
        return ((low + 2 * errors) ** self.power - low**self.power) / 2

    def measured(self, values: Array, errors: Array | None) -> Array:
        """Return transformed values, raised by the bias that errors of their own get from it."""
        latent = self.forward(values)
        if errors is None or self.power is None:
            return latent
        return self.forward(BackTransform(self).mean(latent, self.forward_error(values, errors)))


@cache
def _mean_power_table(exponent: float) -> tuple[Array, Array]:
    """Tabulate the logarithm of the mean of max(t + u, 0) ** exponent, for a standard normal u.

    The first array holds asinh t.
    """
    from scipy.special import gammaln, logsumexp, pbdv

    arguments = np.linspace(np.arcsinh(-30), np.arcsinh(_FAR), 12_000)
    near, far = (np.sinh(arguments)[pick] for pick in (arguments < 3, arguments >= 3))
    below = np.log(pbdv(-exponent - 1, -near)[0]) - near**2 / 4 + gammaln(exponent + 1)
    above = logsumexp(exponent * np.log(far[:, None] + _NODES), axis=1, b=_WEIGHTS)
    return arguments, np.concatenate([below, above]) - np.log(2 * np.pi) / 2


@dataclass(frozen=True)
class BackTransform:
    """From the transformed field to the field itself: the mean of what would be measured there.

    Noise that is symmetric in the transformed values raises that mean, so leaving it out would
    make a map too low (Cressie 1993, on lognormal kriging).
    """

    transform: Transform
    noise: float = 0.0  # a standard deviation, in the transformed unit
    factor: float = 1.0  # makes up for transformed values that are not Gaussian

    def __call__(self, latent: Array) -> Array:
        return self._mean(latent, self.noise)

    def _mean(self, latent: Array, spread: Array | float) -> Array:
        power = self.transform.power
        if power is None:
            return latent
        with np.errstate(over="ignore", invalid="ignore"):
            if power == 0:
                return self.factor * np.exp(latent + spread**2 / 2)
            spread = np.maximum(spread, np.maximum(np.abs(latent) / _FAR, 1e-300))
            logarithm = np.interp(np.arcsinh(latent / spread), *_mean_power_table(1 / power))
            return self.factor * np.exp(logarithm + np.log(spread) / power)

    def mean(self, mean: Array, spread: Array) -> Array:
        """Return the field's mean, where the transformed one is Gaussian."""
        return self._mean(mean, np.hypot(spread, self.noise))

    def moments(self, mean: Array, spread: Array) -> tuple[Array, Array]:
        """Return the field's mean and standard deviation, where the transformed one is Gaussian."""
        if self.transform.power is None:
            return mean, spread
        value = self.mean(mean, spread)
        with np.errstate(over="ignore", invalid="ignore"):
            if self.transform.power == 0:
                return value, value * np.sqrt(np.expm1(spread**2))
            variance = sum(
                weight * np.square(self(mean + node * spread) - value)
                for node, weight in zip(_NODES, _WEIGHTS / _WEIGHTS.sum())
            )
            return value, np.sqrt(variance)

    def level(self, value: float) -> float:
        """Return the transformed field at which the field has this value; −∞ if it never has."""
        from scipy.optimize import brentq

        if self.transform.power is None:
            return value
        if value <= 0:
            return -np.inf
        plain = float(self.transform.forward(np.array(value / self.factor)))
        if self.transform.power == 0 or self.noise == 0:
            return plain - self.noise**2 / 2
        low, high = -29 * self.noise, 2 * plain + self.noise
        if self(np.array(low)) >= value:
            return -np.inf
        return float(brentq(lambda at: self(np.array(at)) - value, low, high, xtol=1e-12 * high))

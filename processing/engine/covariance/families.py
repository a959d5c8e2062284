"""The families of correlation, as functions of r = distance / length.

To add one, write its class and append it to `FAMILIES`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from ..support import Array, InterpolationError
from .bessel import bessel_power


def decay(exponent: Array) -> Array:
    """Overwrite the exponent x with exp(−x)."""
    # The floor keeps products out of the subnormal range, where processors crawl.
    floor = -24.0 if exponent.dtype == np.float32 else -80.0
    exponent *= -1
    if exponent.size and exponent.min() < floor:
        np.maximum(exponent, np.full(exponent.shape[-1], floor, exponent.dtype), out=exponent)
    return np.exp(exponent, out=exponent)


@dataclass(frozen=True)
class Family:
    """A correlation function. Only `correlation` is required; what else it lacks is refused."""

    smoothness: float | None = None  # for a family that has one to choose

    key: ClassVar[str]  # in model files and scripts
    label: ClassVar[str]
    formula: ClassVar[str]
    smoothness_range: ClassVar[tuple[float, float] | None] = None
    is_analytic: ClassVar[bool] = False  # whether its maps have no kinks at all
    is_compact: ClassVar[bool] = False  # zero from r = 1, and so valid in three dimensions at most

    def correlation(self, squared: Array) -> Array:
        """Return the correlation F at these r², in their precision. They may be overwritten."""
        raise NotImplementedError

    @property
    def derivatives(self) -> int:
        """How many derivatives the field has, up to two."""
        return 0

    def slopes(self, squared: Array) -> tuple[Array, Array, Array]:
        """Return F(r²), −2 F′ and 4 F″, of which the covariances of gradients are made."""
        raise InterpolationError(
            f"The {self.label} COVARIANCE has no gradient here. Choose Matérn 5/2 or Gaussian."
        )

    def mixing_rates(self, tails: Array) -> Array:
        """Return the rates that these shares exceed, where F is a mixture of exp(−rate · r²)."""
        raise InterpolationError(
            f"Fields cannot be drawn with the {self.label} COVARIANCE. Choose another."
        )

    def wavenumbers(self, tails: Array, normals: Array) -> tuple[Array, Array]:
        """Return wave vectors from the spectrum in 3-D, and the rate of each one's Gaussian.

        `tails` are the shares of the variance at finer scales, and `normals` are random, (waves, 3).
        """
        rates = np.minimum(self.mixing_rates(tails), 1e12)
        return normals * np.sqrt(2 * rates)[:, None], rates

    def reach(self, r: Array) -> Array:
        """Return about how much an observation at r can still weigh on an estimate."""
        return self.correlation(np.square(r))

    def at(self, r: Array | float) -> Array:
        return self.correlation(np.square(np.atleast_1d(r), dtype=float))

    @property
    def half_distance(self) -> float:
        """The r at which the correlation is one half."""
        return round(_distance_at(self, 0.5), 4)

    @property
    def slope_variance(self) -> float:
        """The variance of the field's slope along any direction, for length and signal one."""
        return float(self.slopes(np.zeros(1))[1][0])


@lru_cache(maxsize=256)
def _distance_at(family: Family, correlation: float) -> float:
    low, high = 0.0, 100.0
    while high - low > 1e-7:
        middle = (low + high) / 2
        low, high = (middle, high) if family.at(middle)[0] > correlation else (low, middle)
    return low


def _with_sizes(normals: Array, sizes: Array) -> tuple[Array, Array]:
    return normals * (sizes / np.linalg.norm(normals, axis=1))[:, None], np.ones(len(sizes))


def _matern_rates(smoothness: float, tails: Array) -> Array:
    from scipy.special import gammaincinv

    return 0.25 / np.maximum(gammaincinv(smoothness, tails), 1e-300)


class Gaussian(Family):
    """The correlation exp(−r²) of scaled distance r, for an infinitely smooth field."""

    key, label, formula = "gaussian", "Gaussian", "exp(−r²)"
    derivatives, is_analytic = 2, True

    def correlation(self, squared: Array) -> Array:
        return decay(squared)

    def slopes(self, squared: Array) -> tuple[Array, Array, Array]:
        correlation = decay(squared)
        return correlation, 2 * correlation, 4 * correlation

    def wavenumbers(self, tails: Array, normals: Array) -> tuple[Array, Array]:
        from scipy.special import gammainccinv

        return _with_sizes(normals, 2 * np.sqrt(gammainccinv(1.5, tails)))


class Exponential(Family):
    """The correlation exp(−r) of scaled distance r, for a continuous field with no gradient."""

    key, label, formula = "exponential", "exponential", "exp(−r)"

    def correlation(self, squared: Array) -> Array:
        return decay(np.sqrt(squared, out=squared))

    def mixing_rates(self, tails: Array) -> Array:
        return _matern_rates(0.5, tails)


class Matern32(Family):
    """The correlation (1 + r) exp(−r) of scaled distance r, for a field with one derivative."""

    key, label, formula = "matern32", "Matérn 3/2", "(1 + r) exp(−r)"
    derivatives = 1

    def correlation(self, squared: Array) -> Array:
        r = np.sqrt(squared, out=squared)
        factor = r + 1
        return np.multiply(factor, decay(r), out=r)

    def slopes(self, squared: Array) -> tuple[Array, Array, Array]:
        r = np.sqrt(squared)
        fading = decay(r.copy())
        # The last is only ever multiplied by r², so its pole does no harm.
        return (1 + r) * fading, fading, fading / (r + np.finfo(r.dtype).eps)

    def mixing_rates(self, tails: Array) -> Array:
        return _matern_rates(1.5, tails)


class Matern52(Family):
    """The correlation (1 + r + r²/3) exp(−r) of scaled distance r, for a field with two derivatives."""

    key, label, formula = "matern52", "Matérn 5/2", "(1 + r + r²/3) exp(−r)"
    derivatives = 2

    def correlation(self, squared: Array) -> Array:
        factor = squared * (1 / 3)
        r = np.sqrt(squared, out=squared)
        factor += r
        factor += 1
        return np.multiply(factor, decay(r), out=r)

    def slopes(self, squared: Array) -> tuple[Array, Array, Array]:
        r = np.sqrt(squared)
        fading = decay(r.copy()) / 3
        once = (1 + r) * fading
        return 3 * once + squared * fading, once, fading

    def mixing_rates(self, tails: Array) -> Array:
        return _matern_rates(2.5, tails)


class Spherical(Family):
    """The correlation 1 − 1.5 r + 0.5 r³ of scaled distance r, and zero past r = 1."""

    key, label, formula = "spherical", "spherical", "1 − 1.5 r + 0.5 r³, and 0 past r = 1"
    is_compact = True

    def correlation(self, squared: Array) -> Array:
        r = np.sqrt(np.minimum(squared, 1, out=squared), out=squared)
        factor = 1 - r
        factor *= factor
        r *= 0.5
        r += 1
        return np.multiply(factor, r, out=r)

    def reach(self, r: Array) -> Array:
        # Its weights reach past its zero, as far as those of the exponential with its tangent.
        return decay(1.5 * r)

    def wavenumbers(self, tails: Array, normals: Array) -> tuple[Array, Array]:
        # The spectrum's radial density is (sin x − x cos x)² / x⁴, with x = k / 2.
        x = np.linspace(0.005, 400, 40_000)
        density = (np.sin(x) - x * np.cos(x)) ** 2 / x**4
        beyond = np.cumsum(density[::-1]) * (x[1] - x[0]) + 0.5 / x[-1]
        tails = tails * beyond[-1]
        halves = np.where(tails > beyond[0], np.interp(tails, beyond, x[::-1]), 0.5 / tails)
        return _with_sizes(normals, 2 * halves)


class Matern(Family):
    """Matérn's family with any smoothness ν (Matérn 1960; Stein 1999)."""

    key, label, formula = "matern", "Matérn", "2^(1−ν) r^ν K_ν(r) / Γ(ν), with smoothness ν"
    # Rougher fields are all but noise, and data cannot tell smoother ones from the Gaussian.
    smoothness_range = 0.3, 5.0
    smoothness: float

    @property
    def derivatives(self) -> int:
        return min(math.ceil(self.smoothness) - 1, 2)

    def _term(self, lowered: int, squared: Array) -> Array:
        factor = 2 ** (1 - self.smoothness) / math.gamma(self.smoothness)
        return bessel_power(self.smoothness - lowered, factor, squared)

    def correlation(self, squared: Array) -> Array:
        return self._term(0, squared)

    def slopes(self, squared: Array) -> tuple[Array, Array, Array]:
        if not self.derivatives:
            return super().slopes(squared)
        # The last may have a pole, which is only ever multiplied by r².
        off_pole = squared + np.finfo(squared.dtype).eps ** 2
        return self._term(0, squared), self._term(1, squared), self._term(2, off_pole)

    def mixing_rates(self, tails: Array) -> Array:
        return _matern_rates(self.smoothness, tails)


class Cauchy(Family):
    """The rational quadratic family: as smooth as the Gaussian, with a far longer tail."""

    key, label, formula = "cauchy", "Cauchy", "1 / (1 + r²)"
    derivatives = 2

    def correlation(self, squared: Array) -> Array:
        squared += 1
        return np.reciprocal(squared, out=squared)

    def slopes(self, squared: Array) -> tuple[Array, Array, Array]:
        correlation = self.correlation(squared)
        return correlation, 2 * correlation**2, 8 * correlation**3

    def mixing_rates(self, tails: Array) -> Array:
        return -np.log(tails)


# The order is that of the COVARIANCE choices, so it only grows at the end.
FAMILIES: dict[str, type[Family]] = {
    family.key: family
    for family in (Gaussian, Exponential, Matern32, Matern52, Spherical, Matern, Cauchy)
}

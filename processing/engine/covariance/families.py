"""Correlation as a function of r = distance / length.

Each function takes r², overwrites it, and keeps its precision.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..support.arrays import Array


def _decay(exponent: Array) -> Array:
    # The floor keeps products out of the subnormal range, where processors crawl.
    floor = -24.0 if exponent.dtype == np.float32 else -80.0
    exponent *= -1
    if exponent.size and exponent.min() < floor:
        np.maximum(exponent, np.full(exponent.shape[-1], floor, exponent.dtype), out=exponent)
    return np.exp(exponent, out=exponent)


def _exponential(squared: Array) -> Array:
    return _decay(np.sqrt(squared, out=squared))


def _matern32(squared: Array) -> Array:
    r = np.sqrt(squared, out=squared)
    factor = r + 1
    return np.multiply(factor, _decay(r), out=r)


def _matern52(squared: Array) -> Array:
    factor = squared * (1 / 3)
    r = np.sqrt(squared, out=squared)
    factor += r
    factor += 1
    return np.multiply(factor, _decay(r), out=r)


def _spherical(squared: Array) -> Array:
    r = np.sqrt(np.minimum(squared, 1, out=squared), out=squared)
    factor = 1 - r
    factor *= factor
    r *= 0.5
    r += 1
    return np.multiply(factor, r, out=r)


@dataclass(frozen=True)
class Family:
    key: str  # in model files and scripts
    label: str
    formula: str
    correlation: Callable[[Array], Array]
    half_distance: float  # the r at which correlation is one half
    derivatives: int  # how many the field has, up to two
    valid_in_any_dimension: bool = True

    def at(self, r: Array | float) -> Array:
        return self.correlation(np.square(np.atleast_1d(r), dtype=float))

    def slopes(self, squared: Array) -> tuple[Array, Array, Array]:
        """The correlation F(r²), with −2 F′ and 4 F″, for a family that has a derivative."""
        if self.key == "gaussian":
            decay = _decay(squared)
            return decay, 2 * decay, 4 * decay
        r = np.sqrt(squared)
        decay = _decay(r.copy())
        if self.key == "matern32":
            # The last is only ever multiplied by r², so its pole does no harm.
            return (1 + r) * decay, decay, decay / (r + np.finfo(r.dtype).eps)
        decay /= 3
        once = (1 + r) * decay
        return 3 * once + squared * decay, once, decay

    @property
    def slope_variance(self) -> float:
        return float(self.slopes(np.zeros(1))[1][0])


# The order is that of the COVARIANCE choices, so it only grows at the end.
FAMILIES = {
    family.key: family
    for family in (
        Family("gaussian", "Gaussian", "exp(−r²)", _decay, 0.8326, 2),
        Family("exponential", "exponential", "exp(−r)", _exponential, 0.6931, 0),
        Family("matern32", "Matérn 3/2", "(1 + r) exp(−r)", _matern32, 1.6783, 1),
        Family("matern52", "Matérn 5/2", "(1 + r + r²/3) exp(−r)", _matern52, 2.3303, 2),
        Family(
            "spherical",
            "spherical",
            "1 − 1.5 r + 0.5 r³, and 0 past r = 1",
            _spherical,
            0.3473,
            0,
            valid_in_any_dimension=False,
        ),
    )
}

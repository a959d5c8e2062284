"""r^ν K_ν(r), from a table, since the Bessel function itself is twenty times slower."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ..support import Array

# The table's range and spacing in log r². Cubics between its nodes are right to about 1e-11.
_LOWEST, _HIGHEST, _SPACING = -100.0, 8.5, 1 / 64
# In single precision, 512 chords in each doubling of r² up to 4,096 are right to 2e-7.
_DROPPED_BITS = 14
_CHORDS = int(np.float32(4096).view(np.int32)) >> _DROPPED_BITS


@lru_cache(maxsize=32)
def _cubics(order: float, factor: float) -> Array:
    """Return the coefficients of the logarithm in each interval, highest power first."""
    from scipy.interpolate import CubicSpline
    from scipy.special import kv

    r = np.exp(np.arange(_LOWEST, _HIGHEST + 2 * _SPACING, _SPACING) / 2)
    return CubicSpline(np.arange(len(r)), np.log(factor * r**order * kv(order, r))).c


@lru_cache(maxsize=32)
def _chords(order: float, factor: float) -> tuple[Array, Array]:
    """Return an intercept and a slope in r², for each value of a single-precision r²'s leading bits."""
    edges = (np.arange(_CHORDS + 1, dtype=np.int32) << _DROPPED_BITS).view(np.float32).astype(float)
    values = np.maximum(bessel_power(order, factor, edges), math.exp(-24))
    slopes = np.append(np.diff(values) / np.diff(edges), 0)
    return (values - slopes * edges).astype(np.float32), slopes.astype(np.float32)


def bessel_power(order: float, factor: float, squared: Array) -> Array:
    """Return factor · r^order · K_order(r) at these r², in their precision."""
    if squared.dtype == np.float32 and order > 0:
        intercepts, slopes = _chords(order, factor)
        index = np.minimum(np.abs(squared).view(np.int32) >> _DROPPED_BITS, _CHORDS, dtype=np.intp)
        return slopes.take(index) * squared + intercepts.take(index)
    logarithms = np.log(np.clip(squared.astype(float), math.exp(_LOWEST), math.exp(_HIGHEST)))
    place = np.maximum(logarithms - _LOWEST, 0) / _SPACING
    interval = np.nan_to_num(place).astype(np.intp)
    place -= interval
    highest, *others = _cubics(order, factor)
    total = highest.take(interval)
    for coefficients in others:
        total *= place
        total += coefficients.take(interval)
    # The floor keeps products out of the subnormal range, where processors crawl.
    return np.exp(np.maximum(total, -24 if squared.dtype == np.float32 else -80)).astype(
        squared.dtype
    )

"""r^ν K_ν(r), from a table, since the Bessel function itself is twenty times slower."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ..support import Array

# The table's range and spacing in log r². Cubics between its nodes are right to about 1e-11.
_LOWEST, _HIGHEST, _SPACING = -100.0, 8.5, 1 / 64


@lru_cache(maxsize=32)
def _cubics(order: float, factor: float) -> Array:
    """Return the coefficients of the logarithm in each interval, highest power first."""
    from scipy.interpolate import CubicSpline
    from scipy.special import kv

    r = np.exp(np.arange(_LOWEST, _HIGHEST + 2 * _SPACING, _SPACING) / 2)
    return CubicSpline(np.arange(len(r)), np.log(factor * r**order * kv(order, r))).c


def bessel_power(order: float, factor: float, squared: Array) -> Array:
    """Return factor · r^order · K_order(r) at these r², in their precision."""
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

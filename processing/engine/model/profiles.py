"""How the mean varies with depth and time, and the signal with depth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support import Array, number

_MOST_SPLINES = 8
_HOURS_IN = {"day": 24.0, "year": 8765.82}
# The words for each profile that a mean may have, in the order in which they are tried.
PROFILES = {
    "depth": "a smooth curve in depth",
    "day": "a daily cycle",
    "year": "a yearly cycle",
    "time": "a smooth curve in time",
}


def profile_axis(name: str) -> str:
    """Return the axis, "time" or "depth", along which the named profile of the mean varies."""
    return "time" if name in _HOURS_IN else name


def can_show(name: str, observed: Array) -> bool:
    """Tell whether these times or depths span enough to show the profile."""
    return bool(np.ptp(observed) > 1.9 * _HOURS_IN.get(name, 0))


class Profile:
    """Two harmonics of a cycle; or cubic splines, which are flat beyond the observed levels."""

    def __init__(self, name: str, observed: Array) -> None:
        self.name = name
        self.axis = profile_axis(name)
        distinct = np.unique(observed)
        count = min(len(distinct), _MOST_SPLINES, max(2, len(observed) // 15))
        self._degree = min(3, count - 1)
        shares = np.linspace(0, 1, count - self._degree + 1)
        inner = np.unique(np.quantile(observed if len(distinct) > count else distinct, shares))
        self._knots = np.pad(inner, self._degree, mode="edge")

    def __call__(self, along: Array) -> Array:
        """Return the terms, shape (points, terms). They leave out the constant."""
        from scipy.interpolate import BSpline

        if self.name in _HOURS_IN:
            angles = np.outer(along * 2 * np.pi / _HOURS_IN[self.name], [1, 2])
            return np.hstack([np.cos(angles), np.sin(angles)])
        if self._degree == 0:
            return np.zeros((len(along), 0))
        terms = np.eye(len(self._knots) - self._degree - 1)[:, 1:]
        # A slice has one level, so its terms are worked out once.
        levels = along[:1] if len(along) and (along == along[0]).all() else along
        found = BSpline(self._knots, terms, self._degree)(np.clip(levels, *self._knots[[0, -1]]))
        return np.broadcast_to(found, (len(along), terms.shape[1]))


@dataclass(frozen=True)
class DepthFactor:
    """A factor on the signal and the common noise, linear between these depths and flat beyond."""

    depths: tuple[float, ...]
    factors: tuple[float, ...]

    @classmethod
    def of(cls, depths: Array, anomalies: Array) -> DepthFactor:
        """Return the root mean square of the anomalies around each of some depths, over that of all."""
        knots = np.unique(np.quantile(depths, np.linspace(0.02, 0.98, _MOST_SPLINES + 2)))
        if len(distinct := np.unique(depths)) <= len(knots):
            knots = distinct
        weights = [np.interp(depths, knots, each) for each in np.eye(len(knots))]
        squares = np.array([np.average(anomalies**2, weights=w + 1e-12) for w in weights])
        # The floor keeps a layer that happens to be uniform from claiming certainty.
        factors = np.sqrt(0.003 + squares / (np.mean(anomalies**2) + 1e-300))
        return cls(tuple(knots.tolist()), tuple(factors.tolist()))

    def at(self, depths: Array) -> Array:
        return np.interp(depths, self.depths, self.factors)

    def describe(self) -> str:
        least, most = (
            f"{number(self.factors[i], 2)} at depth {number(self.depths[i])}"
            for i in (int(np.argmin(self.factors)), int(np.argmax(self.factors)))
        )
        return f"Signal and noise vary with depth, by a factor from {least} to {most}."

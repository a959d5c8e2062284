"""One scale of variation, and what several of them add up to."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..space import AXES
from ..support import Array, wording
from .families import FAMILIES, Family


@dataclass(frozen=True)
class Component:
    """One term of a nested covariance: `signal`² times a family's correlation of scaled distance.

    `length` lies along `bearing`, in degrees clockwise from north, and `minor_length` across it.
    Both are in the geometry's unit. `signal` is a standard deviation: the root of the term's
    partial sill.
    """

    family: str
    length: float
    signal: float
    minor_length: float | None = None
    bearing: float = 0.0
    smoothness: float | None = None
    time_scale: float | None = None  # in hours
    depth_scale: float | None = None
    elevation_scale: float | None = None
    other_signals: tuple[float, ...] = ()  # of several fields, after the first
    # How the variables go together at this scale. They own the names.
    coupling: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @property
    def shape(self) -> Family:
        return FAMILIES[self.family](self.smoothness)

    @property
    def across(self) -> float:
        return self.length if self.minor_length is None else self.minor_length

    @property
    def shortest(self) -> float:
        return min(self.length, self.across)

    @property
    def major_bearing(self) -> float:
        """The direction of the longer of the two lengths, in degrees from north."""
        return self.bearing + 90 if self.across > self.length else self.bearing

    @property
    def longest(self) -> float:
        return max(self.length, self.across)

    def scale(self, axis: str) -> float:
        """Return the difference along an axis that counts as one length, or zero if there is none."""
        return getattr(self, f"{axis}_scale") or 0.0

    def times(self, factor: float) -> Component:
        others = tuple(each * factor for each in self.other_signals)
        return replace(self, signal=self.signal * factor, other_signals=others)

    def describe(self, unit: str, fields: Sequence[str]) -> list[str]:
        """Return a phrase for each statistic, with lengths in `unit`."""
        length = wording.distance(self.length, unit)
        if self.minor_length is not None:
            minor = wording.distance(self.minor_length, unit)
            length += f" along bearing {self.bearing:.0f}° and {minor} across it"
        words = [f"{self.shape.label} covariance", f"length {length}"]
        if self.smoothness:
            words.insert(1, f"smoothness {self.smoothness:.2f}")
        for axis in filter(self.scale, AXES):
            scale = wording.number(self.scale(axis))
            unit = " hours" if axis == "time" else ""
            words.append(f"{axis} scale {scale}{unit}")
        signals = self.signal, *self.other_signals
        if all(signals):
            return [*words, f"signal {wording.for_each(signals, fields)}"]
        own = [f"{wording.number(each)} for {name}" for each, name in zip(signals, fields) if each]
        return [*words, f"signal {wording.listed(own or ['0'])}"]


def total_signal(components: Sequence[Component]) -> float:
    """Return the standard deviation of the components' sum, in the unit of their signals."""
    return math.hypot(*(part.signal for part in components))


def correlogram(components: Sequence[Component], distances: Array, bearing: float) -> Array:
    """Return the field's correlation at these distances along a bearing."""
    total = np.zeros(len(distances))
    signal = total_signal(components)
    for part in components:
        angle = math.radians(bearing - part.bearing)
        rate = math.hypot(math.cos(angle) / part.length, math.sin(angle) / part.across)
        total += (part.signal / signal) ** 2 * part.shape.at(distances * rate)
    return total


def practical_range(components: Sequence[Component], bearing: float) -> float:
    """Return the distance, in the lengths' unit, at which the correlation has fallen to 5 %.

    It is measured along `bearing`, in degrees clockwise from north.
    """
    low, high = 0.0, 20 * max(part.longest for part in components)
    for _ in range(8):
        distances = np.linspace(low, high, 65)
        beyond = int(np.argmax(correlogram(components, distances, bearing) <= 0.05))
        low, high = distances[max(beyond - 1, 0)], distances[beyond]
    return float(high)

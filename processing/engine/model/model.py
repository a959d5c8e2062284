"""The statistics of a field: what is fitted, saved and reported."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..covariance.families import FAMILIES
from ..space.columns import AXES
from ..support import wording
from ..support.arrays import Array
from .transform import BackTransform, Transform


@dataclass(frozen=True)
class Component:
    """One scale of variation. `length` lies along `bearing`, `minor_length` across it."""

    family: str
    length: float
    signal: float
    minor_length: float | None = None
    bearing: float = 0.0
    time_scale: float | None = None  # in hours
    depth_scale: float | None = None
    elevation_scale: float | None = None
    divergent_share: float | None = None  # of a flow's variance
    ageostrophic_ratio: float | None = None  # of the observed flow out of balance, to that in it
    other_signals: tuple[float, ...] = ()  # of several fields, after the first
    correlations: tuple[tuple[float, ...], ...] = ()  # between those fields

    def scale(self, axis: str) -> float:
        """Zero if it has none."""
        return getattr(self, f"{axis}_scale") or 0.0

    def times(self, factor: float) -> Component:
        others = tuple(each * factor for each in self.other_signals)
        return replace(self, signal=self.signal * factor, other_signals=others)

    @property
    def across(self) -> float:
        return self.length if self.minor_length is None else self.minor_length

    def describe(self, unit: str, fields: tuple[str, ...]) -> str:
        length = wording.distance(self.length, unit)
        if self.minor_length is not None:
            minor = wording.distance(self.minor_length, unit)
            length += f" along bearing {self.bearing:.0f}° and {minor} across it"
        words = [f"{FAMILIES[self.family].label} covariance", f"length {length}"]
        for axis in filter(self.scale, AXES):
            words.append(
                f"{axis} scale {wording.number(self.scale(axis))}" + " hours" * (axis == "time")
            )
        words.append(f"signal {_each((self.signal, *self.other_signals), fields)}")
        if self.divergent_share is not None:
            words.append(f"{self.divergent_share:.0%} of its variance divergent")
        if self.ageostrophic_ratio:
            words.append(
                f"an unbalanced flow {self.ageostrophic_ratio:.0%} as strong as the balanced"
            )
        for row, correlations in enumerate(self.correlations):
            for column, value in enumerate(correlations[:row]):
                words.append(f"{fields[column]} and {fields[row]} correlated by {value:.2f}")
        return ", ".join(words)


def _each(values: tuple[float, ...], names: tuple[str, ...]) -> str:
    if len(values) == 1:
        return wording.number(values[0])
    return wording.listed(
        [f"{wording.number(value)} for {name}" for value, name in zip(values, names)]
    )


@dataclass(frozen=True)
class Model:
    """A covariance and a noise level, with the kind of mean that they were measured about.

    Signal and noise are standard deviations in the field's unit, after any transform.
    """

    components: tuple[Component, ...]
    noise: float  # common to all observations
    own_noise: float | None = None  # root mean square of the observations' own errors, if any
    trend: str = "constant"
    background: float | str | None = None  # a number, or the name of a first-guess raster
    covariates: tuple[str, ...] = ()
    spherical: bool = False
    length_unit: str = "m"
    field: str = ""
    power: float | None = None  # of the transform, where 0 is the logarithm
    noise_correlation: float | None = None  # the share of the error variance that is shared
    noise_length: float | None = None
    noise_grouped: bool = False
    coupling: str | None = None  # of several quantities
    classes: tuple[str, ...] = ()  # the names of those with a noise of their own
    other_noises: tuple[float, ...] = ()  # after the first
    unobserved: tuple[str, ...] = ()  # the classes of whose noise it knows nothing
    modifiers: tuple[str, ...] = ()  # "length", "signal" and "barriers", if they were in use
    mean_factors: tuple[float, ...] = ()  # of each class, on a field that is transformed back

    def back_transform(self, number: int = 0) -> BackTransform:
        """Return the way from the transformed field to the values of one class."""
        factor = self.mean_factors[number] if self.mean_factors else 1.0
        return BackTransform(Transform(self.power), self.noises[number], factor)

    @property
    def in_metres(self) -> bool:
        return self.length_unit == "m"

    @property
    def noises(self) -> tuple[float, ...]:
        return self.noise, *self.other_noises

    @property
    def signal(self) -> float:
        return math.hypot(*(part.signal for part in self.components))

    @property
    def length(self) -> float:
        """Of the component that holds the most variance."""
        return max(self.components, key=lambda part: part.signal).length

    @property
    def typical_noise(self) -> float:
        return math.hypot(self.noise, self.own_noise or 0.0)

    def correlation(self, distances: Array, bearing: float) -> Array:
        total = np.zeros(len(distances))
        for part in self.components:
            angle = math.radians(bearing - part.bearing)
            rate = math.hypot(math.cos(angle) / part.length, math.sin(angle) / part.across)
            total += (part.signal / self.signal) ** 2 * FAMILIES[part.family].at(distances * rate)
        return total

    def describe(self) -> str:
        parts = ", plus ".join(
            part.describe(self.length_unit, self.classes) for part in self.components
        )
        each = "" if self.own_noise is None else " (root mean square over the observations)"
        if self.noise_correlation is not None:
            each += f", with {self.noise_correlation:.0%} of its variance shared"
            each += " within groups" * self.noise_grouped
            each += (
                f" over {wording.distance(self.noise_length, self.length_unit)}"
                if self.noise_length
                else ""
            )
        return (
            f"{parts}; noise {_each((self.typical_noise, *self.other_noises), self.classes)}{each}"
        )

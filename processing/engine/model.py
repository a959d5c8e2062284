"""The statistics of a field: what is fitted, saved and reported."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from . import wording
from .arrays import Array
from .families import FAMILIES


@dataclass(frozen=True)
class Component:
    """One scale of variation. `length` lies along `bearing`, `minor_length` across it."""

    family: str
    length: float
    signal: float
    minor_length: float | None = None
    bearing: float = 0.0

    @property
    def across(self) -> float:
        return self.length if self.minor_length is None else self.minor_length

    def describe(self, in_metres: bool) -> str:
        length = wording.distance(self.length, in_metres)
        if self.minor_length is not None:
            minor = wording.distance(self.minor_length, in_metres)
            length += f" along bearing {self.bearing:.0f}° and {minor} across it"
        label = FAMILIES[self.family].label
        return f"{label} covariance, length {length}, signal {wording.number(self.signal)}"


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
    in_metres: bool = True
    field: str = ""
    power: float | None = None  # of the transform, where 0 is the logarithm
    noise_correlation: float | None = None  # the share of the error variance that is shared
    noise_length: float | None = None
    noise_grouped: bool = False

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
        parts = ", plus ".join(part.describe(self.in_metres) for part in self.components)
        each = "" if self.own_noise is None else " (root mean square over the observations)"
        if self.noise_correlation is not None:
            each += f", with {self.noise_correlation:.0%} of its variance shared"
            each += " within groups" * self.noise_grouped
            each += (
                f" over {wording.distance(self.noise_length, self.in_metres)}"
                if self.noise_length
                else ""
            )
        return f"{parts}; noise {wording.number(self.typical_noise)}{each}"

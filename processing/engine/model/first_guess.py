"""The mean of the field: a first guess, a trend on top of it, and the transform of both."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..space.columns import AXES, modifiers_of
from ..space.geometry import Geometry
from ..space.places import Observations, Places
from ..support import wording
from ..support.arrays import Array
from ..support.errors import InterpolationError
from ..support.monitor import Monitor
from .mean import Trend
from .model import Model
from .specification import Settings
from .transform import BackTransform, Transform


@dataclass(frozen=True)
class Mean:
    """The first guess, and the trend that is estimated on top of it."""

    background: float | str | None  # as in `Model`
    trend: Trend
    transform: Transform = field(default_factory=Transform)

    def first_guess(self, places: Places) -> Array:
        """Transformed; NaN where it cannot be."""
        if self.background is None:
            return np.zeros(len(places))
        guess = places.background
        if guess is None:
            guess = self.trend.columns.levels(places.operator.points) * float(self.background)
        return places.operator.apply(self.transform.forward(guess))

    def innovations(self, observations: Observations) -> Array:
        return self.transformed(observations) - self.first_guess(observations.places)

    def transformed(self, observations: Observations) -> Array:
        """Return the values, raised by the bias that an error of their own gets from the transform."""
        transform, own = self.transform, self.own_noise(observations)
        latent = transform.forward(observations.values)
        if own is None or transform.power is None:
            return latent
        return transform.forward(BackTransform(transform).moments(latent, own)[0])

    def own_noise(self, observations: Observations) -> Array | None:
        own = observations.own_noise
        return None if own is None else self.transform.forward_error(observations.values, own)

    def noise_variances(self, observations: Observations, common: Sequence[float | None]) -> Array:
        """`common` has the noise of each class. Where that is None, the variance is NaN."""
        own, whole = self.own_noise(observations), observations.whole_noise
        variances = np.square(np.array(common, float))[observations.classes()]
        variances += 0 if own is None else own**2
        return variances if whole is None else np.where(np.isnan(whole), variances, whole**2)


def choose_mean(
    observations: Observations, geometry: Geometry, settings: Settings, monitor: Monitor
) -> Mean:
    saved = settings.model
    background: float | str | None = settings.background_value
    if observations.places.background is not None:
        if background is not None:
            raise InterpolationError(
                "BACKGROUND and BACKGROUND_VALUE are both given. Keep one first guess."
            )
        background = observations.background_name
    kind = settings.trend
    if saved is not None:
        if background is None and not isinstance(saved.background, str):
            background = saved.background
        if (background is None) == (saved.background is None):
            kind = kind or saved.trend
        _compare_means(saved, observations, monitor)
    kind = kind or ("constant" if background is None else "none")
    return Mean(background, Trend(kind, observations, geometry))


def _compare_means(saved: Model, observations: Observations, monitor: Monitor) -> None:
    lacking = []
    if isinstance(saved.background, str) and observations.places.background is None:
        lacking.append(f'the BACKGROUND "{saved.background}"')
    if len(saved.covariates) > len(observations.covariate_names):
        lacking.append("the COVARIATES " + ", ".join(f'"{name}"' for name in saved.covariates))
    for axis in filter(saved.components[0].scale, AXES):
        if axis not in observations.columns.names:
            lacking.append("ELEVATION" if axis == "elevation" else f"a {axis} scale")
    for modifier in set(saved.modifiers) - set(modifiers_of(observations.columns)):
        lacking.append(modifier.upper() + "_RASTER" * (modifier != "barriers"))
    if lacking:
        monitor.warn(
            f"The MODEL was fitted with {' and '.join(lacking)}. Without the same here, its "
            "errors may be too small."
        )


def describe_mean(mean: Mean, estimated: str) -> str:
    parts = []
    if isinstance(mean.background, str):
        parts.append(f'the first guess "{mean.background}"')
    elif mean.background is not None:
        parts.append(f"the first guess {wording.number(mean.background, 6)}")
    if estimated:
        parts.append(f"{estimated}, estimated from the data (that uncertainty is in the error)")
    return " plus ".join(parts) or "zero"

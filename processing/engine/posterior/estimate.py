"""What an analysis says of some places."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..model.transform import BackTransform
from ..support.arrays import Array


@dataclass(frozen=True)
class Estimate:
    """Arrays of one shape, NaN where a place lacks coordinates, a first guess or a covariate."""

    latent: Array  # the transformed field's mean, spread and baseline, along the first axis
    back: BackTransform

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        return self.back.moments(self.latent[0], self.latent[1])

    @property
    def value(self) -> Array:
        return self._moments[0]

    @property
    def error(self) -> Array:
        """The standard deviation of the true field about `value`."""
        return self._moments[1]

    @property
    def increment(self) -> Array:
        """`value` less the first guess or, without one, less the trend."""
        return self.value - self.back.transform.backward(self.latent[2])

    def measurement_error(self, noise: float) -> Array:
        """The root-mean-square difference of a new measurement from `value`."""
        measured = replace(self.back, noise=0.0)
        mean, spread = measured.moments(self.latent[0], np.hypot(self.latent[1], noise))
        return np.hypot(spread, mean - self.value)

    def probability(self, threshold: float) -> Array:
        """That the true field exceeds the threshold."""
        from scipy.special import ndtr

        margin = self.latent[0] - self.back.level(float(threshold))
        with np.errstate(over="ignore"):
            return ndtr(margin / np.maximum(self.latent[1], 1e-300))

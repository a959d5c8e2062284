"""What a posterior says of some places."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..model import BackTransform
from ..support import Array, InterpolationError


@dataclass(frozen=True)
class Estimate:
    """Arrays of one shape, NaN where a place lacks coordinates, a first guess or a covariate."""

    latent: Array  # the transformed field's mean, error and baseline, along the first axis
    back: BackTransform
    noise: float  # of a new measurement, in the transformed unit
    axes: Mapping[str, Array] | None = None  # of a grid, in the order of its dimensions

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        return self.back.moments(self.latent[0], self.latent[1])

    @property
    def value(self) -> Array:
        """The expected value of the true field."""
        return self._moments[0]

    @property
    def error(self) -> Array:
        """The standard deviation of the true field about `value`."""
        return self._moments[1]

    @property
    def observation_error(self) -> Array:
        """The root-mean-square difference of a new measurement from `value`."""
        measured = replace(self.back, noise=0.0)
        mean, spread = measured.moments(self.latent[0], np.hypot(self.latent[1], self.noise))
        return np.hypot(spread, mean - self.value)

    @property
    def increment(self) -> Array:
        """`value` less the first guess or, without one, less the trend."""
        return self.value - self.back.transform.backward(self.latent[2])

    def probability(self, threshold: float) -> Array:
        """Return the probability that the true field exceeds the threshold."""
        from scipy.special import ndtr

        margin = self.latent[0] - self.back.level(float(threshold))
        with np.errstate(over="ignore"):
            return ndtr(margin / np.maximum(self.latent[1], 1e-300))

    def to_xarray(self) -> Any:
        """Return a grid's `value`, `error` and `observation_error` as an xarray Dataset."""
        if self.axes is None:
            raise InterpolationError("Only a grid converts to xarray. Use on_grid().")
        try:
            import xarray
        except ImportError:
            raise InterpolationError("This needs the Python package xarray. Install it.") from None
        names = ("value", "error", "observation_error")
        arrays = {name: (tuple(self.axes), getattr(self, name)) for name in names}
        return xarray.Dataset(arrays, dict(self.axes))

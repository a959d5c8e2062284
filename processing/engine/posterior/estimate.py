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

    latent: Array  # the transformed field's mean, error and baseline, then the error's local factor
    back: BackTransform
    noise: float  # of a new measurement, in the transformed unit
    axes: Mapping[str, Array] | None = None  # of a grid, in the order of its dimensions

    @cached_property
    def local_back(self) -> BackTransform:
        """The way back from the transformed field, with the noise that each place has."""
        return replace(self.back, noise=self.back.noise * self.latent[3])

    @property
    def plain_error(self) -> Array:
        """The transformed field's error before its local factor. It depends on the positions alone."""
        return self.latent[1] / self.latent[3]

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        return self.local_back.moments(self.latent[0], self.latent[1])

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
        spread = np.hypot(self.latent[1], self.noise * self.latent[3])
        return self.back.scatter(self.value, self.latent[0], spread)

    @property
    def increment(self) -> Array:
        """`value` less the first guess or, without one, less the trend."""
        return self.value - self.back.transform.backward(self.latent[2])

    def probability(self, threshold: float) -> Array:
        """Return the probability that the true field exceeds the threshold."""
        from scipy.special import ndtr

        margin = self.latent[0] - self.local_back.level(float(threshold))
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

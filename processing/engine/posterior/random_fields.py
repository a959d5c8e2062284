"""Random fields with the model's covariance, by the spectral method (Shinozuka and Jan 1972).

A field is a sum of waves with random amplitudes, so it can be evaluated anywhere, block by block,
and a draw does not depend on the grid. Fine scales get more than their share of the waves, since
they are all that is left of a draw among dense observations.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..covariance import Component, Family, stretch_of, turns_with_compass
from ..space import DETOURS, Sphere
from ..support import Array, InterpolationError, Monitor, lapack
from ..variables import Domain

_WAVES = 2000
# Draws of one batch share their wavelengths, and the next batch has new ones.
_BATCH = 25
_POINTS_AT_ONCE = 64


def _wavenumbers(family: Family, generator: np.random.Generator) -> tuple[Array, Array, Array]:
    """Return wave vectors for length one, the rate of each one's Gaussian, and its share of the variance."""
    strata = (np.arange(_WAVES) + generator.uniform(0.01, 1, _WAVES)) / _WAVES
    vectors, rates = family.wavenumbers(strata**3, generator.normal(size=(_WAVES, 3)))
    return vectors, rates, strata**2 / np.square(strata).sum()


class _Waves:
    """One batch of draws of one component."""

    def __init__(self, part: Component, domain: Domain, generator: np.random.Generator) -> None:
        geometry, columns = domain.geometry, domain.columns
        self.part = part
        self.turns = turns_with_compass(part, geometry)
        self.vectors, self.rates, shares = _wavenumbers(part.shape, generator)
        stretch = np.eye(3) / part.shortest if self.turns else stretch_of(part, geometry)
        self.cycles = stretch @ self.vectors.T[: len(stretch)] / (2 * np.pi)
        self.amplitudes = (
            generator.normal(size=(2, _WAVES, _BATCH)) * np.sqrt(shares)[:, None]
        ).astype("f4")
        # A height is one more direction for the waves, and a detour has the waves of a Gaussian.
        upward = (
            self.vectors[:, 2]
            if len(stretch) == 2
            else generator.normal(size=_WAVES) * np.sqrt(2 * self.rates)
        )
        for name in columns.names:
            if name in columns.axes[:1]:
                along = upward / part.scale(name)
            elif name in columns.axes:
                along = generator.normal(size=_WAVES) * np.sqrt(2 * self.rates) / part.scale(name)
            else:
                # Every column takes its random numbers, but only a detour moves the waves.
                scale = np.sqrt(2) if name in DETOURS else 0.0
                along = scale * generator.normal(size=_WAVES)
            self.cycles = np.vstack([self.cycles, along / (2 * np.pi)])

    def at(self, points: Array) -> Array:
        cycles = lapack.product(points, self.cycles)
        cycles -= np.rint(cycles)
        phases = cycles.astype("f4")
        phases *= np.float32(2 * np.pi)
        waves = [np.cos(phases), np.sin(phases)]
        if self.turns:
            gains = self._gains(points)
            waves = [each * gains for each in waves]
        return lapack.product(waves[0], self.amplitudes[0]) + lapack.product(
            waves[1], self.amplitudes[1]
        )

    def _gains(self, points: Array) -> Array:
        """Return the root of each point's spectrum over the one sampled, which makes it turn."""
        part = self.part
        along, across = (each / part.shortest for each in (part.length, part.across))
        east, north = Sphere.east_north(points)
        direction = (
            np.sin(np.radians(part.bearing)) * east + np.cos(np.radians(part.bearing)) * north
        )
        scaled = self.vectors / np.sqrt(8 * self.rates)[:, None]
        exponent = (along**2 - across**2) * np.square(lapack.product(direction, scaled.T))
        exponent += (across**2 - 1) * np.square(scaled).sum(axis=1)
        return np.exp(-np.minimum(exponent, 40).astype("f4")) * np.float32(np.sqrt(along) * across)


class RandomFields:
    """In units of the signal. The first draws of a seed are the same for any count."""

    def __init__(self, parts: Sequence[Component], domain: Domain, count: int, seed: int) -> None:
        if "length" in domain.columns.names:
            raise InterpolationError(
                "Draws need one length everywhere. Give LENGTH in place of LENGTH_RASTER."
            )
        self.columns = domain.columns
        self.count = count
        signal = np.linalg.norm([part.signal for part in parts])
        self._batches = [
            [
                (
                    part.signal / signal,
                    _Waves(part, domain, np.random.default_rng([seed, batch, index])),
                )
                for index, part in enumerate(parts)
            ]
            for batch in range(-(-count // _BATCH))
        ]

    def at(self, points: Array, monitor: Monitor) -> Array:
        """Return the fields' values, shape (points, draws)."""
        values = np.zeros((len(points), len(self._batches), _BATCH))
        for start in range(0, len(points), _POINTS_AT_ONCE):
            monitor.check()
            run = slice(start, start + _POINTS_AT_ONCE)
            for number, batch in enumerate(self._batches):
                for share, waves in batch:
                    values[run, number] += share * waves.at(points[run])
        if "signal" in self.columns.names:
            values *= self.columns.get(points, "signal")[:, :, None]
        return values.reshape(len(points), len(self._batches) * _BATCH)[:, : self.count]

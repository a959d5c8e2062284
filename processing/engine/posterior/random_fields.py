"""Random fields with the model's covariance, alone or drawn to honour the observations.

A field is a sum of waves with random amplitudes, so it can be evaluated anywhere, block by block,
and a draw does not depend on the grid. Fine scales get more than their share of the waves, since
they are all that is left of a draw among dense observations.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..covariance.spatial import stretch_of, turns_with_compass
from ..model.model import Component
from ..space.columns import DETOURS, Columns
from ..space.geometry import Geometry, Sphere
from ..support import lapack
from ..support.arrays import Array
from ..support.errors import InterpolationError
from ..support.monitor import Monitor
from .error_covariance import global_solver
from .posterior import Analysis

_WAVES = 2000
# Draws of one batch share their wavelengths, and the next batch has new ones.
_BATCH = 25
_POINTS_AT_ONCE = 64
_SMOOTHNESS = {"exponential": 0.5, "matern32": 1.5, "matern52": 2.5}


def _wavenumbers(family: str, generator: np.random.Generator) -> tuple[Array, Array, Array]:
    """For length one, in 3-D: the vectors, each one's share of the variance, and its Gaussian's rate."""
    from scipy.special import gammainccinv, gammaincinv

    # Each stratum's share of the variance at finer scales than its own.
    strata = (np.arange(_WAVES) + generator.uniform(0.01, 1, _WAVES)) / _WAVES
    tails, shares = strata**3, strata**2 / np.square(strata).sum()
    vectors, rates = generator.normal(size=(_WAVES, 3)), np.ones(_WAVES)
    if family in _SMOOTHNESS:
        # A Matérn correlation is a mixture of Gaussians exp(−rate · r²).
        rates = np.minimum(0.25 / np.maximum(gammaincinv(_SMOOTHNESS[family], tails), 1e-300), 1e12)
        return vectors * np.sqrt(2 * rates)[:, None], shares, rates
    if family == "gaussian":
        sizes = 2 * np.sqrt(gammainccinv(1.5, tails))
    else:
        # The spherical spectrum's radial density is (sin x − x cos x)² / x⁴, with x = k / 2.
        x = np.linspace(0.005, 400, 40_000)
        beyond = (
            np.cumsum(((np.sin(x) - x * np.cos(x)) ** 2 / x**4)[::-1]) * (x[1] - x[0]) + 0.5 / x[-1]
        )
        total = beyond[-1]
        sizes = 2 * np.where(
            tails * total > beyond[0],
            np.interp(tails * total, beyond, x[::-1]),
            0.5 / (tails * total),
        )
    return vectors * (sizes / np.linalg.norm(vectors, axis=1))[:, None], shares, rates


class _Waves:
    """One batch of draws of one component."""

    def __init__(
        self, part: Component, geometry: Geometry, columns: Columns, generator: np.random.Generator
    ) -> None:
        self.part, self.turns = part, turns_with_compass(part, geometry)
        self.vectors, shares, self.rates = _wavenumbers(part.family, generator)
        stretch = (
            np.eye(3) / min(part.length, part.across) if self.turns else stretch_of(part, geometry)
        )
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
            along = (
                upward / part.scale(name)
                if name == "elevation"
                else generator.normal(size=_WAVES) * np.sqrt(2) * (name in DETOURS)
            )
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
        """The root of each point's own spectrum over the one sampled, which gives the turning covariance."""
        part = self.part
        along, across = (
            each / min(part.length, part.across) for each in (part.length, part.across)
        )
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

    def __init__(
        self,
        parts: Sequence[Component],
        geometry: Geometry,
        columns: Columns,
        count: int,
        seed: int,
    ) -> None:
        self.columns, self.count, self.seed = columns, count, seed
        signal = np.linalg.norm([part.signal for part in parts])
        self._batches = [
            [
                (
                    part.signal / signal,
                    _Waves(part, geometry, columns, np.random.default_rng([seed, batch, index])),
                )
                for index, part in enumerate(parts)
            ]
            for batch in range(-(-count // _BATCH))
        ]

    def at(self, points: Array, monitor: Monitor) -> Array:
        """Shape (points, draws)."""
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


class Conditioning:
    """A conditional draw is the map plus the error that the map would make of a random field."""

    def __init__(self, analysis: Analysis, fields: RandomFields, monitor: Monitor) -> None:
        solver = global_solver(analysis)
        problem = solver.problem
        white = (
            np.random.default_rng([fields.seed]).normal(size=(fields.count, len(problem))).T.copy()
        )
        noise = problem.noise_covariance(solver.factor.noise_floor)
        if noise.ndim == 2:
            noise.flat[:: len(noise) + 1] += 1e-12 + 1e-10 * noise.diagonal()
            if not lapack.factorise(noise):
                raise InterpolationError(
                    "These shared errors cannot be drawn. Lower NOISE_CORRELATION."
                )
        errors = (
            lapack.multiply(noise, white) if noise.ndim == 2 else np.sqrt(noise)[:, None] * white
        )
        observed = problem.operator.apply(fields.at(problem.operator.points, monitor)) + errors
        self._coefficients = solver.trend.root @ lapack.product(solver.weights[:, 1:].T, observed)
        self.weights = solver.factor.solve(
            observed - lapack.product(problem.design, self._coefficients)
        )

    def mapped(self, design: Array, weighted: Array) -> Array:
        """The map of each random field, given its covariances summed by `weights`. Shape (draws, places)."""
        return weighted + lapack.product(self._coefficients.T, design.T)

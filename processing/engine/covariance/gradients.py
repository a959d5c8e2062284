"""Velocities: as two like fields, or as gradients of a streamfunction, a potential or a height.

The gradients are those of `derivatives.py` with the step gone to zero, in closed form.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..model.model import Component
from ..space.columns import Columns
from ..space.distances import squared_distances
from ..space.geometry import Geometry, Sphere, tangents
from ..support.arrays import Array
from ..support.lapack import product
from .extended import ExtendedKernel
from .families import FAMILIES
from .spatial import stretch_of

GRAVITY = 9.80665
_TWICE_ROTATION = 2 * 7.292115e-5
# Degrees of latitude. At twice this, 99.5 % of the velocity's variance is in balance.
EQUATORIAL_BAND = 5.0

# Of one independent field, at each point: the weight on its value, and on its gradient east and north.
Latent = tuple[Array, Array]


def turned(directions: Array) -> Array:
    """The flow along a direction is the streamfunction's slope towards its right."""
    return directions[:, 1::-1] * [1, -1]


def balance(latitudes: Array) -> tuple[Array, Array]:
    """g / f, faded to zero at the equator; and its like for the free flow that takes over there."""
    coriolis = _TWICE_ROTATION * np.sin(np.radians(latitudes))
    fading = np.exp(-np.square(latitudes / EQUATORIAL_BAND) / 2)
    floor = (
        _TWICE_ROTATION * np.sin(np.radians(EQUATORIAL_BAND)) * np.where(fading < 1e-6, 0, fading)
    )
    size = GRAVITY / (coriolis**2 + floor**2)
    return size * coriolis, size * floor


class IndependentKernel(ExtendedKernel):
    """Around a pole, components are compared as vectors in space, since east means nothing there."""

    def _component(self, index: int, first: Array, second: Array, single: bool) -> Array:
        term = super()._component(index, first, second, single)
        ours, theirs = (self._directions(each).astype(term.dtype) for each in (first, second))
        term *= product(ours, theirs.T)
        return term

    def _directions(self, points: Array) -> Array:
        weights = self.columns.weights(points)[:, :2]
        return tangents(self.geometry, points, weights) if self.columns.polar else weights

    def variance(self, points: Array) -> Array:
        return np.square(self._directions(points)).sum(axis=1)


class _GradientKernel(ExtendedKernel):
    def __init__(
        self, components: Sequence[Component], geometry: Geometry, columns: Columns
    ) -> None:
        super().__init__(components, geometry, columns)
        self._families = [FAMILIES[part.family] for part in components]
        self._stretches = [stretch_of(part, geometry) for part in components]
        # The spread of each component's slope along a direction, for a spread of one in its value.
        self._slopes = np.array(
            [
                np.sqrt(family.slope_variance * (part.length**-2 + part.across**-2) / 2)
                for family, part in zip(self._families, components)
            ]
        )

    def _latents(self, index: int, points: Array) -> list[Latent]:
        raise NotImplementedError

    def _normalised(self, index: int, points: Array) -> list[Latent]:
        gains, stretch = self.gains(points), self._stretches[index]
        axes = (
            Sphere.east_north(points) if isinstance(self.geometry, Sphere) else np.eye(2)[:, None]
        )
        east, north = (product(stretch.T, each.T) / gains for each in axes)
        return [
            (value / gains, (east * slope[:, 0] + north * slope[:, 1]).T)
            for value, slope in self._latents(index, points)
        ]

    def _component(self, index: int, first: Array, second: Array, single: bool) -> Array:
        position, stretch = self.columns.position, self._stretches[index]
        x, y = ((position(each) - position(first[:1])) @ stretch for each in (first, second))
        kind = np.float32 if single else np.float64
        correlation, once, twice = self._families[index].slopes(
            squared_distances(x, y).astype(kind)
        )

        def paired(left: list[Array], right: list[Array]) -> Array:
            return product(
                np.column_stack(left).astype(kind), np.column_stack(right).astype(kind).T
            )

        total: Array = np.zeros(correlation.shape, kind)
        for (v, a), (w, b) in zip(self._normalised(index, first), self._normalised(index, second)):
            if not (v.any() or a.any()) or not (w.any() or b.any()):
                continue
            # The offset between the two points, along each one's direction.
            along_a = paired([(a * x).sum(axis=1), -a], [np.ones(len(y)), y])
            along_b = paired([x, -np.ones(len(x))], [b, (b * y).sum(axis=1)])
            inner = paired([a], [b])
            if v.any() or w.any():
                v, w = v.astype(kind)[:, None], w.astype(kind)
                inner += v * along_b - w * along_a
                total += v * w * correlation
            inner *= once
            along_a *= along_b
            along_a *= twice
            total += inner
            total -= along_a
        return total

    def variance(self, points: Array) -> Array:
        total = np.zeros(len(points))
        for index, family in enumerate(self._families):
            for value, slope in self._normalised(index, points):
                total += value**2 + family.slope_variance * np.square(slope).sum(axis=1)
        return total


class FlowKernel(_GradientKernel):
    """The signal is the spread of a component of the velocity."""

    def __init__(
        self, components: Sequence[Component], geometry: Geometry, columns: Columns
    ) -> None:
        super().__init__(components, geometry, columns)
        divergent = np.array([part.divergent_share for part in components], float)
        self._stream, self._potential = (
            np.sqrt(self.space.shares * [1 - divergent, divergent]) / self._slopes
        )

    def gains(self, points: Array) -> Array:
        sizes = np.array([1, 1, np.square(self._stream).sum() or 1.0])[
            : len(self.columns.quantities)
        ]
        return np.sqrt(np.square(self.columns.weights(points)) @ sizes)

    def _latents(self, index: int, points: Array) -> list[Latent]:
        weights, stream = self.columns.weights(points), self._stream[index]
        return [
            (stream * weights[:, 2:].sum(axis=1), stream * turned(weights)),
            (np.zeros(len(points)), self._potential[index] * weights[:, :2]),
        ]


class GeostrophicKernel(_GradientKernel):
    """The signal is the spread of the height. Only observed velocities hold ageostrophic flow."""

    def __init__(
        self, components: Sequence[Component], geometry: Geometry, columns: Columns
    ) -> None:
        super().__init__(components, geometry, columns)
        self._unbalanced = [part.ageostrophic_ratio or 0.0 for part in components]

    def gains(self, points: Array) -> Array:
        east, north, height = self.columns.weights(points).T
        coupled, free = balance(self.columns.get(points, "latitude")[:, 0])
        speed = (coupled**2 + free**2) * (self.space.shares @ self._slopes**2)
        return np.sqrt(height**2 + (east**2 + north**2) * speed)

    def _latents(self, index: int, points: Array) -> list[Latent]:
        weights = self.columns.weights(points) * np.sqrt(self.space.shares[index])
        coupled, free = balance(self.columns.get(points, "latitude"))
        unbalanced = self._unbalanced[index] * coupled * self.columns.get(points, "observed")
        return [
            (weights[:, 2], coupled * turned(weights)),
            (np.zeros(len(points)), free * turned(weights)),
            (np.zeros(len(points)), unbalanced * turned(weights)),
        ]

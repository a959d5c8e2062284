"""The covariance between points, as a share of the signal's variance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from .arrays import Array
from .distances import quick_squared_distances, squared_distances
from .families import FAMILIES
from .geometry import EARTH_RADIUS, Geometry, Sphere
from .model import Component


class Kernel(Protocol):
    """All that a solver knows of a covariance. Points are rows; their columns are the kernel's."""

    def between(self, first: Array, second: Array, single: bool = False) -> Array:
        """The matrix of covariances, newly allocated; with `single`, faster and in float32."""

    def variance(self, points: Array) -> Array:
        """The covariance of each point with itself."""

    def scaled(self, points: Array) -> Array:
        """Coordinates in which the finest structure of the field has length one."""

    def moved(self, points: Array, offsets: Array) -> Array:
        """The points nearest to these, shifted by offsets in scaled coordinates."""

    def profile(self, distances: Array) -> Array:
        """The correlation at scaled distances, in the direction where it lasts longest."""

    @property
    def stationary(self) -> bool:
        """Whether the mean of nearby values is much like the value at their mean point."""


class _Stretched:
    """A correlation of distance, after a linear change of coordinates."""

    def __init__(self, component: Component, geometry: Geometry) -> None:
        self.family = FAMILIES[component.family]
        sine, cosine = np.sin(np.radians(component.bearing)), np.cos(np.radians(component.bearing))
        axes = np.array([[sine, cosine, 0], [cosine, -sine, 0], [0, 0, 1]])
        axes /= np.array([[component.length], [component.across], [component.length]])
        self.stretch = (axes @ geometry.frame() if isinstance(geometry, Sphere) else axes[:2, :2]).T
        self.reach = np.linalg.inv(self.stretch)

    def scaled(self, points: Array) -> Array:
        return points @ self.stretch

    def between(self, first: Array, second: Array, single: bool = False) -> Array:
        if single:
            return self.family.correlation(quick_squared_distances(first, second, self.stretch))
        return self.family.correlation(squared_distances(self.scaled(first), self.scaled(second)))


class _Compass:
    """Anisotropy that keeps its bearing all over the sphere, which no linear map can.

    Each point has an ellipsoid, long in the direction u of the bearing there, and a pair uses
    the mean of the two (Paciorek and Schervish's construction, positive definite). That mean is
    a ball plus two orthogonal terms, along u₁ + u₂ and u₁ − u₂, so it inverts in closed form.
    """

    def __init__(self, component: Component) -> None:
        self.family = FAMILIES[component.family]
        self.bearing = np.radians(component.bearing)
        self.across = component.across
        self.ratio = component.length / component.across
        self.stretch = np.eye(3) / min(component.length, component.across)
        self.reach = np.eye(3) * max(component.length, component.across)

    def scaled(self, points: Array) -> Array:
        return points @ self.stretch

    def _direction(self, points: Array) -> Array:
        east, north = Sphere.east_north(points)
        return np.sin(self.bearing) * east + np.cos(self.bearing) * north

    def between(self, first: Array, second: Array, single: bool = False) -> Array:
        u_first, u_second = self._direction(first), self._direction(second)
        first, second = first / self.across, second / self.across
        # The chord's component along u at either end; u is normal to its own point.
        along_first, along_second = u_first @ second.T, first @ u_second.T
        excess = (self.ratio**2 - 1) / 2
        alignment = (excess * u_first) @ u_second.T
        major, minor = (1 + excess) + alignment, (1 + excess) - alignment
        shortening = np.square(along_second - along_first) / major
        shortening += np.square(along_second + along_first) / minor
        squared = squared_distances(first, second)
        squared -= (excess / 2) * shortening
        correlation = self.family.correlation(np.abs(squared, out=squared))
        major *= minor
        correlation *= self.ratio / np.sqrt(major, out=major)
        return correlation.astype(np.float32) if single else correlation


class SpatialKernel:
    """A sum of components on the plane or the sphere, with variance one."""

    stationary = True

    def __init__(self, components: Sequence[Component], geometry: Geometry) -> None:
        signals = np.array([part.signal for part in components])
        self.shares = (signals / np.linalg.norm(signals)) ** 2
        self.parts = [
            _Compass(part)
            if isinstance(geometry, Sphere)
            and part.across != part.length
            and FAMILIES[part.family].valid_in_any_dimension
            else _Stretched(part, geometry)
            for part in components
        ]
        self.finest = self.parts[int(np.argmin([min(c.length, c.across) for c in components]))]
        self.geometry, self._unstretch = geometry, np.linalg.inv(self.finest.stretch)
        # For each part, the most scaled distance that one of its own lengths can span.
        self._spans = [np.linalg.norm(part.reach @ self.finest.stretch, 2) for part in self.parts]

    def moved(self, points: Array, offsets: Array) -> Array:
        points = points + offsets @ self._unstretch
        if isinstance(self.geometry, Sphere):
            points *= EARTH_RADIUS / np.sqrt(np.einsum("ij,ij->i", points, points) + 1e-9)[:, None]
        return points

    def profile(self, distances: Array) -> Array:
        total = np.zeros(distances.shape, distances.dtype)
        for share, part, span in zip(self.shares, self.parts, self._spans):
            total += float(share) * part.family.correlation(np.square(distances / float(span)))
        return total

    def between(self, first: Array, second: Array, single: bool = False) -> Array:
        total = self.parts[0].between(first, second, single)
        if len(self.parts) > 1:
            total *= float(self.shares[0])
            for share, part in zip(self.shares[1:], self.parts[1:]):
                term = part.between(first, second, single)
                term *= float(share)
                total += term
        return total

    def variance(self, points: Array) -> Array:
        return np.ones(len(points))

    def scaled(self, points: Array) -> Array:
        return self.finest.scaled(points)


def curvature(kernel: Kernel, distances: Array) -> Array:
    """The variance of the field at a point, less its mean at two points this far to each side."""
    return np.abs(1.5 - 2 * kernel.profile(distances) + 0.5 * kernel.profile(2 * distances))

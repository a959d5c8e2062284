"""Polynomials in position, time and depth, from which trends are made."""

from __future__ import annotations

from itertools import combinations_with_replacement
from typing import Callable

import numpy as np

from ..support import Array
from .columns import Columns
from .geometry import EARTH_RADIUS, Geometry, Sphere, tangents

# Beyond some 70° from the centre a tangent plane folds over. This is the cosine of that angle.
_TANGENT_LIMIT = 1 / 3


class Polynomials:
    """Monomials in coordinates that are centred and scaled on some points."""

    def __init__(self, points: Array, geometry: Geometry, columns: Columns) -> None:
        self.geometry, self.columns = geometry, columns
        self._axes = [
            axis
            for axis in columns.axes
            if axis != "elevation" and np.ptp(columns.get(points, axis))
        ]
        self.worldwide = isinstance(geometry, Sphere) and bool(
            (points[:, :3] @ geometry.frame()[2]).min() < EARTH_RADIUS * _TANGENT_LIMIT
        )
        self._middles = None
        if (groups := geometry.groups(points)) is not None:
            self._middles = np.bincount(groups, points[:, 0]) / np.maximum(np.bincount(groups), 1)
        coordinates = self._coordinates(points)
        self.origin = coordinates.mean(axis=0)
        self.reach = np.abs(coordinates - self.origin).max(axis=0)
        space = slice(0, len(self.reach) - len(self._axes))
        self.reach[space] = self.reach[space].max() or 1.0

    def _coordinates(self, points: Array) -> Array:
        space = points[:, :3] if self.worldwide else self.geometry.flatten(points)
        if self._middles is not None:
            space = space - self._middles[self.geometry.groups(points), None]
        if not self._axes:
            return space
        return np.column_stack([space, self.columns.get(points, *self._axes)])

    def __call__(self, points: Array, lowest: int, highest: int) -> Array:
        """Return the monomials from the lowest degree to the highest, shape (terms, points)."""
        terms = [np.ones(len(points))] if lowest <= 0 <= highest else []
        if highest > 0:
            axes = ((self._coordinates(points) - self.origin) / self.reach).T
            for degree in range(max(lowest, 1), highest + 1):
                for factors in combinations_with_replacement(range(len(axes)), degree):
                    # On the sphere z² follows from x² and y².
                    if not (self.worldwide and factors.count(2) > 1):
                        terms.append(axes[list(factors)].prod(axis=0))
        return np.array(terms).reshape(len(terms), len(points))

    def slopes(self, function: Callable[[Array], Array], points: Array, directions: Array) -> Array:
        """Return a polynomial's derivative along each point's direction, given east and north.

        A step along the imaginary axis loses nothing to rounding (Squire and Trapp 1998).
        """
        step = 1e-9 * self.reach[0]
        shift = 1j * step * tangents(self.geometry, points, directions)
        return function(self.columns.position(points) + shift).imag / step

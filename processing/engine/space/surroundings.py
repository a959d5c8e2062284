"""What is known of any place apart from the observations: the compass, and rasters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..support import Array
from .geometry import Geometry, Sphere, displaced
from .places import Places

# Steps east, west, north and south.
CROSS = np.array([[1.0, 0], [-1, 0], [0, 1], [0, -1]])


class Surface(Protocol):
    """A raster, such as a first guess or a covariate."""

    @property
    def resolution(self) -> float:
        """The size of a cell in the geometry's unit. It has no derivative finer than that."""

    def __call__(self, positions: Array, band: int = 1) -> Array:
        """Return its value at each position, or NaN."""


class Surroundings:
    """What is known at any position besides the observations: first guess, covariates and compass.

    This class serves plain coordinates, with no rasters. Layers that have more extend it.
    """

    background: Surface | None = None
    covariates: Sequence[Surface] = ()

    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry

    def positions(self, places: Places) -> Array:
        return places.operator.points[:, : self.geometry.dimensions]

    def compass(self, positions: Array) -> tuple[Array, list[Array]]:
        """Return each latitude, and true east and north as unit vectors on the geometry's own."""
        latitude = np.full(len(positions), np.nan)
        if isinstance(self.geometry, Sphere):
            latitude = Sphere.longitude_latitude(positions)[1]
        return latitude, [np.tile(each, (len(positions), 1)) for each in np.eye(2)]

    def local_columns(self, positions: Array) -> Array:
        """Return the columns that follow from a position, such as its elevation."""
        return np.zeros((len(positions), 0))

    def changes(self, surface: Surface, positions: Array, step: float) -> Array:
        """Return a surface's change over each step of `CROSS`, shape (positions, 4).

        Where one side is missing, the other serves.
        """
        around = displaced(self.geometry, positions, step * CROSS).reshape(-1, positions.shape[1])
        changes = surface(around).reshape(-1, 4) - surface(positions)[:, None]
        return np.where(np.isnan(changes), -changes[:, [1, 0, 3, 2]], changes)

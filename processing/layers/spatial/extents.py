"""Extents that are right across 180° and around the poles."""

from __future__ import annotations

import numpy as np

from ...engine.space import Extent
from ...engine.support import Array, InterpolationError
from .reprojection import Crs, Reprojector, crs_name, lonlat

# Longitudes that leave no wider gap than this go round the world.
_WORLDWIDE_GAP = 25.0


def bounding(x: Array, y: Array, crs: Crs, what: str) -> Extent:
    """Return the points' extent. In degrees it takes the shortest run of longitudes, and may pass 180."""
    located = np.isfinite(x + y)
    if not located.any():
        raise InterpolationError(
            f"{what} cannot be shown in {crs_name(crs)}. Choose another TARGET_CRS."
        )
    extent = Extent.of(x[located], y[located])
    if not crs.isGeographic() or extent.width <= 180:
        return extent
    around = np.sort(x[located] % 360)
    gaps = np.diff(around, append=around[0] + 360)
    widest = int(np.argmax(gaps))
    if gaps[widest] < _WORLDWIDE_GAP:
        west = 0.0 if extent.west >= 0 else -180.0
        return Extent(west, extent.south, west + 360, extent.north)
    width = 360 - float(gaps[widest])
    if extent.width <= width + 1e-9:
        return extent
    west = (float(around[(widest + 1) % len(around)]) + 180) % 360 - 180
    return Extent(west, extent.south, west + width, extent.north)


def on_earth(extent: Extent, core: Extent, crs: Crs) -> Extent:
    """Return `extent`, which was grown from `core`, cut back to the poles and to 360° of longitude."""
    if not crs.isGeographic():
        return extent
    spare = (360 - core.width) / 2
    return extent.within(Extent(core.west - spare, -90, core.east + spare, 90))


def reproject_extent(extent: Extent, source: Crs, target: Crs, reproject: Reprojector) -> Extent:
    if not source.isValid() or not target.isValid() or source == target:
        return extent
    axes = np.linspace(extent.west, extent.east, 101), np.linspace(extent.south, extent.north, 101)
    x, y = (each.ravel() for each in np.meshgrid(*axes))
    found = bounding(*reproject(x, y, source, target), target, "The extent")
    if target.isGeographic() and not source.isGeographic():
        for pole in (-90.0, 90.0):
            (east,), (north,) = reproject(np.zeros(1), np.array([pole]), lonlat(), source)
            if extent.west < east < extent.east and extent.south < north < extent.north:
                found = Extent(-180, min(found.south, pole), 180, max(found.north, pole))
    return found

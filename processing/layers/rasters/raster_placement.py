"""Where a raster's cells lie: on a grid, or along coordinate axes of any spacing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine.space import Grid
from ...engine.support import Array
from ..spatial.reprojection import Crs, metres_per_unit
from .netcdf_axes import Axes

_METRES = {"m": 1.0, "km": 1000.0}


@dataclass(frozen=True)
class Pixels:
    """Positions counted in cells, from the outer corner of the first."""

    column: Array
    row: Array
    wraps: bool  # whether the last column adjoins the first, round the world


@dataclass(frozen=True)
class OnGrid:
    grid: Grid

    def cell_size(self, crs: Crs) -> float:
        """Return a cell's longer side, in the units of `crs`."""
        _, x_column, x_row, _, y_column, y_row = self.grid.transform
        return float(max(np.hypot(x_column, y_column), np.hypot(x_row, y_row)))

    def pixels(self, x: Array, y: Array, crs: Crs) -> Pixels:
        grid = self.grid
        wraps = False
        west, x_column, x_row, north, y_column, y_row = grid.transform
        if crs.isGeographic():
            x = _nearest_turn(x, west + (x_column * grid.columns + x_row * grid.rows) / 2)
            wraps = abs(abs(x_column) * grid.columns - 360) < 0.01 * abs(x_column)
        inverse = np.linalg.inv([[x_column, x_row], [y_column, y_row]])
        column, row = inverse @ np.array([x - west, y - north])
        return Pixels(column.clip(0, grid.columns) if wraps else column, row, wraps)


@dataclass(frozen=True)
class OnAxes:
    axes: Axes

    def cell_size(self, crs: Crs) -> float:
        """Return a typical cell's longer side, in the units of `crs`."""
        return float(max(np.median(np.abs(np.diff(each))) for each in self._centres(crs)))

    def pixels(self, x: Array, y: Array, crs: Crs) -> Pixels:
        along_x, along_y = self._centres(crs)
        seam = None
        if crs.isGeographic():
            x = _nearest_turn(x, (along_x[0] + along_x[-1]) / 2)
            gap = 360 - np.ptp(along_x)
            seam = gap if 0 < gap < 1.01 * np.abs(np.diff(along_x)).max() else None
        across, down = _position(x, along_x, seam), _position(y, along_y)
        if self.axes.transposed:
            return Pixels(down, across, wraps=False)
        return Pixels(across, down, wraps=seam is not None)

    def _centres(self, crs: Crs) -> tuple[Array, Array]:
        scale = 1.0
        if self.axes.unit in _METRES and crs.isValid():
            scale = _METRES[self.axes.unit] / metres_per_unit(crs)
        return self.axes.x * scale, self.axes.y * scale


def _nearest_turn(longitude: Array, middle: float) -> Array:
    return longitude - 360 * np.round((longitude - middle) / 360)


def _position(values: Array, centres: Array, seam: float | None = None) -> Array:
    """Count cells along an axis. The outer ones reach half a step, or half the `seam`, outwards."""
    if centres[0] > centres[-1]:
        values = -values
        centres = -centres
    before, after = (seam, seam) if seam else np.diff(centres)[[0, -1]]
    knots = np.r_[centres[0] - before, centres, centres[-1] + after]
    return np.interp(values, knots, np.arange(len(knots)) - 0.5)

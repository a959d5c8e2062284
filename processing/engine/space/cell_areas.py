"""The ground area of a grid's cells, which varies with the projection."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..support import Array
from .geometry import spanned_areas
from .grid import Block, Grid

# The scale of a projection varies slowly, so a block needs it at only so many nodes along each side.
_NODES = 65
# A step of this share of a cell is short enough for the projection to be linear over it.
_STEP = 0.01


def nominal_cell_area(grid: Grid) -> float:
    """Return the area of a cell in the grid's own coordinates."""
    _, x_column, x_row, _, y_column, y_row = grid.transform
    return abs(x_column * y_row - x_row * y_column)


def block_areas(grid: Grid, block: Block, areal_scale: Callable[[Array, Array], Array]) -> Array:
    """Return the ground area of each cell of a block, shape (rows, columns).

    `areal_scale` gives, at points x and y, the ground area of one square unit of the coordinates.
    """
    from scipy.ndimage import zoom

    def resampled(values: Array, shape: tuple[int, int]) -> Array:
        return zoom(values, np.divide(shape, values.shape), order=1, mode="nearest")

    cells = (block.rows, block.columns)
    nodes = (min(block.rows, _NODES), min(block.columns, _NODES))
    x, y = (resampled(each.reshape(cells), nodes) for each in grid.centres(block))
    scales = areal_scale(x.ravel(), y.ravel())
    # Beyond a projection's edge a node has no scale, but cells beside it may.
    usual = float(np.nanmedian(scales)) if np.isfinite(scales).any() else 0.0
    scales = np.nan_to_num(scales, nan=usual)
    return nominal_cell_area(grid) * resampled(scales.reshape(x.shape), cells)


def placed_areas(grid: Grid, x: Array, y: Array, place: Callable[[Array, Array], Array]) -> Array:
    """Return the area of the cells centred at x and y, in the geometry that `place` leads to."""
    _, x_column, x_row, _, y_column, y_row = _STEP * np.array(grid.transform)
    centres = place(x, y)
    across = place(x + x_column, y + y_column) - centres
    down = place(x + x_row, y + y_row) - centres
    return np.nan_to_num(spanned_areas(across, down)) / _STEP**2

"""For survey design: the points that stand for the area, and those where a site may go."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..engine.posterior import Posterior
from ..engine.space import Grid, Operator, Places, spanned_areas
from ..engine.support import Array, InterpolationError, Monitor, distance
from ..layers.output.rows import AnnotatedRows, NewRows, Rows
from ..layers.spatial.reprojection import Crs
from ..layers.tables.points import Locator, Points, read_points
from ..layers.tables.table import Table
from ..parameters.arguments import Arguments
from .grid_cells import Cells

_AREA_POINTS = 7000
MOST_CANDIDATES = 6000


@dataclass(frozen=True)
class Candidates:
    places: Places
    x: Array
    y: Array
    crs: Crs
    source: tuple[Table, Points, Array] | None = None  # with the point of each candidate

    def rows(self, chosen: Array, columns: Mapping[str, Array], monitor: Monitor) -> Rows:
        if self.source is None:
            return NewRows(columns, (self.x[chosen], self.y[chosen], self.crs))
        table, points, usable = self.source
        return AnnotatedRows(table, points, columns, monitor, only=usable[chosen])


def _usable(
    cells: Cells, x: Array, y: Array, crs: Crs, masked: bool = True
) -> tuple[Places, Array]:
    places = cells.inputs.at(Operator(cells.frame.place(x, y, crs)), x, y, crs)
    usable, reproject = places.known(), cells.frame.reproject
    # Given candidates may lie outside the area, but not on ground that is excluded.
    canvas = cells.canvas if masked else replace(cells.canvas, mask=None, mask_raster=None)
    usable &= canvas.contains(*reproject(x, y, crs, canvas.crs), reproject, cells.monitor)
    return places.take(np.flatnonzero(usable)), np.flatnonzero(usable)


def _inner_corners(grid: Grid) -> tuple[Array, Array]:
    x, y = grid.corners()
    return x[1:-1, 1:-1].ravel(), y[1:-1, 1:-1].ravel()


def _lattice(cells: Cells) -> Grid:
    """Return a grid with about so many points in the area, however little the mask leaves."""
    grid = cells.canvas.grid
    trial = grid.coarsened(300)
    share = len(_usable(cells, *trial.centres(), cells.canvas.crs)[1]) / (
        trial.rows * trial.columns
    )
    if share == 0:
        raise InterpolationError(
            "No cell of the grid lies in the area. Check EXTENT, MASK and the rasters' cover."
        )
    longer, shorter = max(grid.rows, grid.columns), min(grid.rows, grid.columns)
    return grid.coarsened(min(int(np.sqrt(_AREA_POINTS / share * longer / shorter)), 1500))


def area_points(cells: Cells, posterior: Posterior) -> tuple[Places, Array]:
    """Return points of the area, with the ground area that each stands for."""
    grid, crs, frame = _lattice(cells), cells.canvas.crs, cells.frame
    x, y = grid.centres()
    places, usable = _usable(cells, x, y, crs)
    _, x_column, x_row, _, y_column, y_row = np.array(grid.transform) / 100
    x, y, points = x[usable], y[usable], cells.inputs.local.columns.position(places.operator.points)
    across, down = (
        frame.place(x + dx, y + dy, crs) - points
        for dx, dy in ((x_column, y_column), (x_row, y_row))
    )
    areas = np.nan_to_num(spanned_areas(across, down)) * 1e4
    spacing, model = float(np.sqrt(np.median(areas))), posterior.model
    scales = {"correlation length": max(c.across * c.shape.half_distance for c in model.components)}
    if posterior.uses_patches:
        shortest = min(part.shortest for part in model.components)
        scales["spacing of the sites"] = shortest * float(
            np.median(posterior.solver.patches.spacings(places.operator))
        )
    finest = min(scales, key=scales.__getitem__)
    if spacing > scales[finest]:
        cells.monitor.warn(
            f"The area is sampled every {distance(spacing, model.length_unit)}, which is coarse beside the "
            f"{finest}, so the choice of sites is rough. Design for a smaller area at a time."
        )
    return places, areas


def read_candidates(arguments: Arguments, cells: Cells, most: int) -> Candidates:
    table: Table | None = arguments["CANDIDATES"]
    if table is None:
        # Every other corner of the lattice: no candidate gains from lying on a point of the area.
        grid = _lattice(cells)
        x, y = _inner_corners(grid)
        row, column = np.indices((grid.rows - 1, grid.columns - 1)).reshape(2, -1)
        if len(x) > 2000:
            x, y = x[(row + column) % 2 == 0], y[(row + column) % 2 == 0]
        elif len(x) < 4 * most:
            x, y = (np.concatenate(pair) for pair in zip((x, y), grid.centres()))
        count = len(x) if most else 1
        places, usable = _usable(cells, x[:count], y[:count], cells.canvas.crs)
        return Candidates(places, x[usable], y[usable], cells.canvas.crs)
    names = ("X_FIELD", "Y_FIELD", "INPUT_CRS")
    axes = [
        arguments[name] if not table.has_geometry and table.find(arguments[name] or "") else None
        for name in names[:2]
    ]
    points = read_points(
        table, Locator(axes[0], axes[1], Crs(), names), [], cells.monitor.stage(1, 1).quiet()
    )
    if points.shapes or len(points.rows) > MOST_CANDIDATES:
        raise InterpolationError(
            f"CANDIDATES must be points, at most {MOST_CANDIDATES:,} of them. For anywhere in an area, "
            "leave it empty and give MASK."
        )
    points = points if points.crs.isValid() else replace(points, crs=cells.canvas.observed_crs)
    places, usable = _usable(cells, points.x, points.y, points.crs, masked=False)
    if len(usable) == 0:
        raise InterpolationError(
            "None of the CANDIDATES has a position where the first guess and covariates are known."
        )
    if len(usable) < points.row_count:
        cells.monitor.warn(
            f"{points.row_count - len(usable):,} CANDIDATES lack a position, a first guess or a covariate."
        )
    return Candidates(
        places, points.x[usable], points.y[usable], points.crs, (table, points, usable)
    )

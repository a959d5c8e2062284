"""For survey design: the points that stand for the area, and those where a site may go."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..engine.posterior import Posterior, area_lattice, lattice_candidates, warn_of_coarse_lattice
from ..engine.space import Grid, Operator, Places, placed_areas
from ..engine.support import Array, InterpolationError, Monitor
from ..layers.output.rows import AnnotatedRows, NewRows, Rows
from ..layers.spatial.reprojection import Crs
from ..layers.tables.points import Locator, Points, read_points
from ..layers.tables.table import Table
from ..parameters.arguments import Arguments
from .grid_cells import Cells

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
    """Return the points that have every input and lie in the area, with a mask that picks them."""
    places = cells.inputs.at(Operator(cells.frame.place(x, y, crs)), x, y, crs)
    reproject = cells.frame.reproject
    # Given candidates may lie outside the area, but not on ground that is excluded.
    canvas = cells.canvas if masked else replace(cells.canvas, mask=None, mask_raster=None)
    inside = canvas.contains(*reproject(x, y, crs, canvas.crs), reproject, cells.monitor)
    usable = places.known() & inside
    return places.take(np.flatnonzero(usable)), usable


def _lattice(cells: Cells) -> Grid:
    canvas = cells.canvas
    return area_lattice(canvas.grid, lambda x, y: _usable(cells, x, y, canvas.crs)[1])


def area_points(cells: Cells, posterior: Posterior) -> tuple[Places, Array]:
    """Return points of the area, with the ground area that each stands for."""
    crs = cells.canvas.crs
    lattice = _lattice(cells)
    x, y = lattice.centres()
    places, usable = _usable(cells, x, y, crs)
    areas = placed_areas(lattice, x[usable], y[usable], partial(cells.frame.place, crs=crs))
    warn_of_coarse_lattice(posterior, places, areas, cells.monitor)
    return places, areas


def read_candidates(arguments: Arguments, cells: Cells, most: int) -> Candidates:
    table: Table | None = arguments["CANDIDATES"]
    if table is None:
        x, y = lattice_candidates(_lattice(cells), most)
        places, usable = _usable(cells, x, y, cells.canvas.crs)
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
    if len(places) == 0:
        raise InterpolationError(
            "None of the CANDIDATES has a position where the first guess and covariates are known."
        )
    if len(places) < points.row_count:
        cells.monitor.warn(
            f"{points.row_count - len(places):,} CANDIDATES lack a position, a first guess or a covariate."
        )
    return Candidates(
        places,
        points.x[usable],
        points.y[usable],
        points.crs,
        (table, points, np.flatnonzero(usable)),
    )

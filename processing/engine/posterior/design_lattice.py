"""For survey design: the lattice that stands for the area, and the default candidates on it."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..space import Grid, Places
from ..support import Array, InterpolationError, Monitor, distance
from .posterior import Posterior

# The work grows with the product of these two counts.
_AREA_POINTS = 7000
_MANY_CANDIDATES = 2000
# With fewer candidates than this for each new site, the last sites would have little choice.
_CANDIDATES_PER_SITE = 4
# Cells along the longer side: of the lattice that measures the area's share, and of the finest one.
_TRIAL_SIDE, _LONGEST_SIDE = 300, 1500


def area_lattice(grid: Grid, in_area: Callable[[Array, Array], Array]) -> Grid:
    """Return a coarser grid with about 7,000 centres in the area, however little of the grid that is.

    `in_area` marks the points, given by x and y, that belong to the area.
    """
    share = np.mean(in_area(*grid.coarsened(_TRIAL_SIDE).centres()))
    if share == 0:
        raise InterpolationError(
            "No cell of the grid lies in the area. Check EXTENT, MASK and the rasters' cover."
        )
    longer, shorter = max(grid.rows, grid.columns), min(grid.rows, grid.columns)
    side = int(np.sqrt(_AREA_POINTS / share * longer / shorter))
    return grid.coarsened(min(side, _LONGEST_SIDE))


def lattice_candidates(lattice: Grid, new_sites: int) -> tuple[Array, Array]:
    """Return x and y of the places from which to choose so many new sites.

    They are the cells' inner corners, since a candidate on a centre would gain from lying on one of
    the points at which the error is measured. Only a small lattice adds its centres.
    """
    corners: list[Array] = [each[1:-1, 1:-1].ravel() for each in lattice.corners()]
    x, y = corners
    if len(x) > _MANY_CANDIDATES:
        row, column = np.indices((lattice.rows - 1, lattice.columns - 1)).reshape(2, -1)
        chequered = (row + column) % 2 == 0
        x, y = x[chequered], y[chequered]
    elif len(x) < _CANDIDATES_PER_SITE * new_sites:
        centre_x, centre_y = lattice.centres()
        x, y = np.append(x, centre_x), np.append(y, centre_y)
    return (x, y) if new_sites else (x[:1], y[:1])


def warn_of_coarse_lattice(
    posterior: Posterior, places: Places, areas: Array, monitor: Monitor
) -> None:
    """Warn if the error varies between the `places`, each of which stands for one of the `areas`."""
    model = posterior.model
    spacing = float(np.sqrt(np.median(areas)))
    scales = {"correlation length": max(c.across * c.shape.half_distance for c in model.components)}
    if posterior.uses_patches:
        shortest = min(part.shortest for part in model.components)
        in_lengths = float(np.median(posterior.solver.patches.spacings(places.operator)))
        scales["spacing of the sites"] = shortest * in_lengths
    finest = min(scales, key=scales.__getitem__)
    if spacing > scales[finest]:
        monitor.warn(
            f"The area is sampled every {distance(spacing, model.length_unit)}, which is coarse beside the "
            f"{finest}, so the choice of sites is rough. Design for a smaller area at a time."
        )

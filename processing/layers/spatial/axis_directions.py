"""Which way the axes of a projected CRS point."""

from __future__ import annotations

import numpy as np
from osgeo import osr

from ...engine.support import Array
from .reprojection import Crs, crs_wkt

_EAST_AND_NORTH = {
    osr.OAO_East: (1, 0),
    osr.OAO_West: (-1, 0),
    osr.OAO_North: (0, 1),
    osr.OAO_South: (0, -1),
}


def axis_directions(crs: Crs) -> Array:
    """Return the 2 × 2 matrix that turns a point's x and y into grid east and grid north.

    Both axes of a polar projection point north, or both south. Its grid north is its y axis.
    """
    reference = osr.SpatialReference()
    reference.ImportFromWkt(crs_wkt(crs))
    first, second = (reference.GetAxisOrientation(None, index) for index in (0, 1))
    # QGIS puts the easting first in this one case.
    if (first, second) == (osr.OAO_North, osr.OAO_East):
        return np.eye(2)
    matrix = np.array([_EAST_AND_NORTH.get(each, (0, 0)) for each in (first, second)], float).T
    return matrix if np.linalg.det(matrix) else np.eye(2)

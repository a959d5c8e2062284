"""The CRS that labels the outputs when the observations have none."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...engine.support import Array
from .reprojection import Crs


def borrowed_crs(stated: Sequence[Crs], x: Array, y: Array) -> Crs:
    """Return the first CRS that these coordinates could be in, or else an invalid one.

    The other inputs are taken to share their coordinates with such observations. So their CRS
    only names the coordinates: nothing is reprojected, and lengths stay in the layer's units.
    """
    could_be_degrees = not ((np.abs(x) > 360) | (np.abs(y) > 90)).any()
    return next((crs for crs in stated if could_be_degrees or not crs.isGeographic()), Crs())

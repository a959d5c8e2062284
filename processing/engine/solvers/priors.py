"""The prior variance of each cell of a window."""

from __future__ import annotations

import numpy as np

from ..space import Kernel
from ..support import Array
from .nodes import nodes_along, roughness, spread
from .problem import Window

_ORDER, _TOLERANCE = 16, 1e-6


def prior_variances(window: Window, kernel: Kernel) -> Array:
    """Return each cell's variance with no observations, over the signal's, shape (cells,).

    A stencil's is costly, but so smooth that it is interpolated from a few cells.
    """
    operator = window.operator
    shape = window.wanted.shape
    if operator.sums is None or operator.common_variance is not None:
        return operator.variance(kernel)
    if kernel.regular:
        down, across = (nodes_along(size, _ORDER) for size in shape)
        cells = (down.cells[:, None] * shape[1] + across.cells).ravel()
        nodal = operator.take(cells).variance(kernel)[None]
        if roughness(nodal, down, across)[0] < _TOLERANCE:
            return spread(nodal, down.weights, across.weights)[0]
    found = np.ones(len(operator))
    wanted = np.flatnonzero(window.wanted)
    found[wanted] = operator.take(wanted).variance(kernel)
    return found

"""A smooth result on a window, interpolated from a few of its cells."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..space import Kernel, Operator
from ..support import Array
from .nodes import nodes_along, roughness, sides_of, spread
from .problem import Window

# On the highest coefficients, which are several times the error that remains.
_TOLERANCE = 5e-4
_MOST_NODES = 40


def on_lattice(
    project: Callable[[Operator], Array], window: Window, kernel: Kernel, order: int = 22
) -> Array | None:
    """The table for all cells, or None if it is not smooth enough or nothing would be saved.

    `order` is the number of nodes on a side, where the kernel is not smooth.
    """
    rows, columns = window.wanted.shape
    cells = np.arange(rows * columns).reshape(rows, columns)
    # Far from all observations, a box is small beside their distance, whatever the length.
    orders = np.full(2, order)
    if kernel.smooth:
        orders = (11 + 3.3 * sides_of(kernel, window.operator, cells)).astype(int)
    if orders.max() > _MOST_NODES or 2 * orders.prod() > window.wanted.sum():
        return None
    down, across = map(nodes_along, cells.shape, orders)
    nodes = window.operator.take(cells[down.cells][:, across.cells].ravel())
    if not np.isfinite(nodes.points).all():
        return None
    nodal = project(nodes)
    errors = roughness(nodal, down, across)
    # The first row is a variance, whose square root is what must keep its accuracy.
    prior = float(nodes.take(slice(0, 1)).variance(kernel)[0])
    errors[0] /= 2 * np.sqrt(max(prior - nodal[0].max(), 1e-12))
    return (
        spread(nodal, down.weights, across.weights)
        if errors.max() < _TOLERANCE * prior**0.5
        else None
    )

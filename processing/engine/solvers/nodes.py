"""Polynomial interpolation along a run of cells, from a few of those cells."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ..space import Kernel, Operator
from ..support import Array, product

_SPREAD_AT_ONCE = 500_000  # numbers


@dataclass(frozen=True)
class Nodes:
    cells: Array  # those nearest to the Chebyshev points, so that no new coordinates are needed
    weights: Array  # (cells of the run, nodes)
    tail: Array  # from values at the nodes to the two highest Chebyshev coefficients


@lru_cache(maxsize=256)
def nodes_along(size: int, order: int) -> Nodes:
    # Too many nodes for the cells would be evenly spaced, which is unstable. Then all are taken.
    if size <= order or order**2 > 18 * size:
        return Nodes(np.arange(size), np.eye(size), np.zeros((2, size)))
    steps = np.arange(order)
    ideal = np.rint((size - 1) * (1 - np.cos(np.pi * steps / (order - 1))) / 2).astype(int)
    cells = np.clip(ideal, steps, size - order + steps)
    polynomials = chebvander(np.linspace(-1, 1, size), order - 1)
    coefficients = np.linalg.inv(polynomials[cells])
    return Nodes(cells, polynomials @ coefficients, coefficients[-2:])


def finer(nodes: Nodes) -> Nodes:
    """Return nodes on the same run that carry the square of what these carry."""
    return nodes_along(len(nodes.weights), 3 * len(nodes.cells) // 2 + 1)


def sides_of(kernel: Kernel, operator: Operator, cells: Array) -> Array:
    """Return the height and width of a block of these rows, in the kernel's lengths, up to 1,000."""
    corners = kernel.scaled(operator.take(cells[[0, -1, 0], [0, 0, -1]]).centres())
    return np.fmin(np.linalg.norm(corners[1:] - corners[0], axis=1), 1e3)


def spread(nodal: Array, down: Array, across: Array) -> Array:
    """Interpolate each row of values at the nodes to the cells."""
    count = len(nodal)
    rows = down.shape[1]
    columns = across.shape[1]
    down, across = (each.astype(nodal.dtype, copy=False) for each in (down, across))
    # Each product moves the axis that it interpolates from the front to the back.
    half = product(nodal.T.reshape(rows, columns * count).T, down.T)
    whole = product(half.reshape(columns, count * len(down)).T, across.T)
    return whole.reshape(count, len(down) * len(across))


def sum_of_squares(nodal: Array, down: Array, across: Array) -> Array:
    """Return that of the rows, each interpolated first."""
    total = np.zeros(len(down) * len(across), nodal.dtype)
    step = 1 + _SPREAD_AT_ONCE // len(total)
    for start in range(0, len(nodal), step):
        values = spread(nodal[start : start + step], down, across)
        total += np.einsum("ij,ij->j", values, values)
    return total


def roughness(nodal: Array, down: Nodes, across: Nodes) -> Array:
    """For each row of values at a block's nodes, a bound on the error of interpolating them."""
    count = len(nodal)
    rows = len(down.cells)
    columns = len(across.cells)
    tails = [each.tail.astype(nodal.dtype) for each in (down, across)]
    along_rows = product(tails[1], nodal.reshape(count * rows, columns).T)
    by_row = nodal.reshape(count, rows, columns).transpose(1, 0, 2).reshape(rows, count * columns)
    highest = (
        np.abs(each).max(axis=0).reshape(count, -1)
        for each in (along_rows, product(tails[0], by_row))
    )
    return np.sum([each.max(axis=1) for each in highest], axis=0)

"""Polynomial interpolation along a run of cells, from a few of those cells."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ..support import Array, product


@dataclass(frozen=True)
class Nodes:
    cells: Array  # those nearest to the Chebyshev points, so that no new coordinates are needed
    weights: Array  # (cells of the run, nodes)
    tail: Array  # from values at the nodes to the two highest Chebyshev coefficients


@lru_cache(maxsize=256)
def nodes_along(size: int, order: int) -> Nodes:
    if size <= order:
        return Nodes(np.arange(size), np.eye(size), np.zeros((2, size)))
    steps = np.arange(order)
    ideal = np.rint((size - 1) * (1 - np.cos(np.pi * steps / (order - 1))) / 2).astype(int)
    cells = np.clip(ideal, steps, size - order + steps)
    polynomials = chebvander(np.linspace(-1, 1, size), order - 1)
    coefficients = np.linalg.inv(polynomials[cells])
    return Nodes(cells, polynomials @ coefficients, coefficients[-2:])


def spread(nodal: Array, down: Array, across: Array) -> Array:
    """Interpolate each row of values at the nodes to the cells."""
    count, rows, columns = len(nodal), down.shape[1], across.shape[1]
    by_row = product(
        down, nodal.reshape(count, rows, columns).transpose(1, 0, 2).reshape(rows, count * columns)
    )
    by_row = (
        by_row.reshape(len(down), count, columns)
        .transpose(1, 0, 2)
        .reshape(count * len(down), columns)
    )
    return product(by_row, across.T).reshape(count, len(down) * len(across))


def roughness(nodal: Array, down: Nodes, across: Nodes) -> Array:
    """For each row of values at a block's nodes, a bound on the error of interpolating them."""
    count, rows, columns = len(nodal), len(down.cells), len(across.cells)
    along_rows = product(across.tail, nodal.reshape(count * rows, columns).T)
    by_row = nodal.reshape(count, rows, columns).transpose(1, 0, 2).reshape(rows, count * columns)
    tails = (
        np.abs(each).max(axis=0).reshape(count, -1)
        for each in (along_rows, product(down.tail, by_row))
    )
    return np.sum([each.max(axis=1) for each in tails], axis=0)

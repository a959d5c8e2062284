"""Polynomial interpolation along a run of cells, from a few of those cells."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ..arrays import Array
from ..lapack import product


@dataclass(frozen=True, eq=False)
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


def roughness(nodal: Array, down: Nodes, across: Nodes) -> Array:
    """For each row of values at a block's nodes, a bound on the error of interpolating them."""
    highest = np.abs(product(_tails(down, across), nodal.T))
    split = 2 * len(down.cells)
    return highest[:split].max(axis=0) + highest[split:].max(axis=0)


@lru_cache(maxsize=256)
def _tails(down: Nodes, across: Nodes) -> Array:
    rows, columns = np.eye(len(down.cells)), np.eye(len(across.cells))
    return np.vstack([np.kron(rows, across.tail), np.kron(down.tail, columns)])

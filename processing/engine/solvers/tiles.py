"""Tiles of neighbouring sites, each small enough to solve exactly as a data set of its own."""

from __future__ import annotations

import math
from contextlib import closing
from typing import Callable

import numpy as np

from ..space import spatial_order
from ..support import Array, Monitor, ordered_map
from .global_solver import GlobalSolver
from .problem import Problem

_WHOLE = 1000  # up to so many sites are one tile
_TILE, _MOST_TILES = 200, 20
_ODD_TILES = 8


def choose_tiles(problem: Problem) -> tuple[list[Array], list[Array]]:
    """Return the sites of a fair sample of tiles, and of others whose values look the oddest."""
    if len(problem) <= _WHOLE:
        return [np.arange(len(problem))], []
    order = spatial_order(problem.kernel.scaled(problem.operator.centres()))
    tiles = np.array_split(order, 2 ** int(np.ceil(np.log2(len(order) / (1.5 * _TILE)))))
    fair = np.unique(((np.arange(_MOST_TILES) + 0.5) * len(tiles) / _MOST_TILES).astype(int))
    values = problem.values[order]
    oddness = np.minimum(*(np.abs(values - np.roll(values, step)) for step in (-1, 1)))
    starts = np.cumsum([0, *map(len, tiles[:-1])])
    odd = np.argsort(np.maximum.reduceat(oddness, starts))[-_ODD_TILES:]
    return [tiles[each] for each in fair], [tiles[each] for each in np.setdiff1d(odd, fair)]


def solve_alone(problem: Problem, sites: Array, monitor: Monitor) -> GlobalSolver:
    """Solve some sites apart from the rest, with as much of the trend as they can fix."""
    return GlobalSolver(problem.take(sites).identifiable(), monitor.quiet())


def by_tiles(
    problem: Problem, function: Callable[[Array], Array], size: int, monitor: Monitor
) -> Array:
    """Return a function's results for the sites of each tile of at most `size`, in the sites' order."""
    order = spatial_order(problem.kernel.scaled(problem.operator.centres()))
    tiles, parts = np.array_split(order, 2 ** max(0, math.ceil(math.log2(len(order) / size)))), []
    with closing(ordered_map(function, tiles)) as results:
        for each in results:
            monitor.check()
            parts.append(each)
    return np.concatenate(parts)[np.argsort(order)]

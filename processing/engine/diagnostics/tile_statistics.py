"""Quadratic statistics of the observations, each with its exact mean and variance under the model.

They come from tiles of neighbouring sites, each solved exactly as a data set of its own. So the
checks cost the same for any number of observations, whichever solver makes the map.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..solvers.global_solver import GlobalSolver
from ..solvers.problem import Problem
from ..space.distances import neighbour_tree, spatial_order
from ..support.arrays import Array
from ..support.lapack import product
from ..support.monitor import Monitor
from ..support.parallel import ordered_map

_WHOLE = 1000
_TILE = 200
_MOST_TILES = 20
_SUSPECTS_SOUGHT = 8


@dataclass(frozen=True)
class Tile:
    """Each sum of squares is an array of its value, its expected value and its variance."""

    statistics: dict[str, Array]
    scores: Array  # leave-one-out
    suspects: Array  # sites


def examine(problem: Problem, threshold: float, monitor: Monitor) -> tuple[list[Tile], Array]:
    """Tiles spread over the data, and all suspect sites that were found."""
    groups, extra = _groups(problem)
    quiet = monitor.quiet()
    tiles = list(
        ordered_map(lambda sites: _examine(problem, sites, threshold, quiet), groups + extra)
    )
    return tiles[: len(groups)], np.unique(np.concatenate([tile.suspects for tile in tiles]))


def fair_tiles(problem: Problem) -> list[Array]:
    """Return the sites of each tile in a fair sample, which for a few thousand holds them all."""
    return _groups(problem)[0]


def _groups(problem: Problem) -> tuple[list[Array], list[Array]]:
    """A fair sample of tiles, and those that hold the sites least like their neighbours."""
    if len(problem) <= _WHOLE:
        return [np.arange(len(problem))], []
    order = spatial_order(problem.kernel.scaled(problem.operator.centres()))
    tiles = np.array_split(order, 2 ** int(np.ceil(np.log2(len(order) / (1.5 * _TILE)))))
    fair = np.unique(((np.arange(_MOST_TILES) + 0.5) * len(tiles) / _MOST_TILES).astype(int))
    values = problem.values[order]
    oddness = np.minimum(*(np.abs(values - np.roll(values, step)) for step in (-1, 1)))
    starts = np.cumsum([0, *map(len, tiles[:-1])])
    odd = np.argsort(np.maximum.reduceat(oddness, starts))[-_SUSPECTS_SOUGHT:]
    return [tiles[each] for each in fair], [tiles[each] for each in np.setdiff1d(odd, fair)]


def _examine(whole: Problem, sites: Array, threshold: float, monitor: Monitor) -> Tile:
    solver = GlobalSolver(whole.take(sites).identifiable(), monitor)
    suspect = solver.leave_out(threshold, monitor).suspect
    # A few gross errors are reported as such. Many are a sign of wrong statistics, so they stay.
    if 0 < suspect.sum() <= max(1, 0.05 * len(sites)):
        solver = GlobalSolver(whole.take(sites[~suspect]).identifiable(), monitor)
    problem, pull, trend = solver.problem, solver.weights[:, 0], solver.weights[:, 1:]
    precision = solver.factor.precision(monitor) - trend @ trend.T
    usable = precision.diagonal() > 1e-9 * solver.factor.precision_diagonal
    scale = np.where(usable, precision.diagonal(), np.inf) ** -0.5
    scores = pull * scale
    noise = problem.noise_covariance(solver.factor.noise_floor)
    weighted = precision * noise if noise.ndim == 1 else product(precision, noise)
    residual = pull @ (noise * pull if noise.ndim == 1 else noise @ pull)
    freedom = len(problem) - trend.shape[1]
    total = float(pull @ problem.loads(solver.trend)[:, 0])
    trace, trace_squared = np.trace(weighted), (weighted * weighted.T).sum()
    # With a constant in the trend the plain sum of pulls is zero, so leave-one-out misses are summed.
    centres = problem.operator.centres()
    constant = problem.kernel.columns.levels(centres) / problem.kernel.gains(centres)
    has_constant = abs(constant @ precision @ constant) <= 1e-9 * (
        solver.factor.precision_diagonal @ constant**2
    )
    level = scale**2 if has_constant else constant
    statistics = {
        "noise": [residual, trace, 2 * trace_squared],
        "signal": [total - residual, freedom - trace, 2 * (freedom - 2 * trace + trace_squared)],
        "total": [total, freedom, 2 * freedom],
        "bias": [level @ pull / np.sqrt(abs(level @ precision @ level) + 1e-300), has_constant],
        "neighbours": _neighbours(problem, scores, scale * precision * scale[:, None]),
    }
    return Tile(
        {key: np.array(each, float) for key, each in statistics.items()},
        scores[usable],
        sites[suspect],
    )


def _neighbours(problem: Problem, scores: Array, correlation: Array) -> list[float]:
    """Over pairs of near sites: the excess of their scores' product, the pair count, and its variance."""
    from scipy.sparse import coo_matrix, diags

    count = len(scores)
    if count < 8:
        return [0, 0, 0]
    positions = problem.kernel.scaled(problem.operator.centres())
    own, other = (
        np.repeat(np.arange(count), 4),
        neighbour_tree(positions).query(positions, 5)[1][:, 1:].ravel(),
    )
    pairs = coo_matrix((np.full(len(own), 0.5), (own, other)), (count, count))
    pairs = pairs + pairs.T
    expected = correlation[own, other].mean()
    form = pairs - diags(expected * np.asarray(pairs.sum(axis=1)).ravel())
    mixed = form @ correlation
    # On the scores' own scale, so that a wrong variance is not counted twice.
    size = np.mean(scores**2) + 1e-300
    return [scores @ (form @ scores) / size, len(own), 2 * (mixed * mixed.T).sum()]

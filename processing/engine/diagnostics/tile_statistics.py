"""Quadratic statistics of the observations, each with its exact mean and variance under the model.

They come from tiles of neighbouring sites, each solved exactly as a data set of its own. So the
checks cost the same for any number of observations, whichever solver makes the map.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..posterior import Posterior
from ..solvers import Neighbourhood, Problem, choose_tiles, solve_alone
from ..space import neighbour_tree
from ..support import Array, Monitor, ordered_map, product


@dataclass(frozen=True)
class Tile:
    """Each sum of squares is an array of its value, its expected value and its variance."""

    statistics: dict[str, Array]
    suspects: Array  # sites
    sites: Array  # that the others can predict; the rest is by these
    scores: Array  # leave-one-out
    scaled: Array  # those over the local factor on the error
    levels: Array  # the transformed predictions


def examine(posterior: Posterior, threshold: float, monitor: Monitor) -> tuple[list[Tile], Array]:
    """Return tiles spread over the data, and all suspect sites that were found."""
    equations = posterior.equations
    fair, odd = choose_tiles(equations.completed)
    guess = equations.sites.average(equations.latent(np.zeros(len(posterior.observations))))
    one = partial(_examine, posterior, guess, threshold=threshold, monitor=monitor.quiet())
    tiles = list(ordered_map(one, fair + odd))
    return tiles[: len(fair)], np.unique(
        np.concatenate([posterior.extreme_sites, *(tile.suspects for tile in tiles)])
    )


def _predictions(posterior: Posterior, guess: Array, around: Neighbourhood) -> tuple[Array, ...]:
    """Return each site's score and transformed prediction, and the factors on its error and its limit."""
    scores, others = around.scores()
    model = posterior.model
    own = around.solver.problem
    unit = model.signal * posterior.equations.gains(own.operator)
    levels = guess + unit * (own.values - scores * around.spreads)
    if (rule := model.local_error) is None:
        return scores, levels, np.ones(len(scores)), np.zeros(len(scores))
    sizes = around.size_without(others)
    scales = rule.at(levels, sizes)
    return scores, levels, scales, rule.tolerance(levels, sizes)


def _examine(
    posterior: Posterior, guess: Array, sites: Array, threshold: float, monitor: Monitor
) -> Tile:
    whole = posterior.equations.completed
    domain = posterior.domain
    around = Neighbourhood(solve_alone(whole, sites, monitor), monitor)
    suspect = around.solver.leave_out(threshold, monitor).suspect
    scores, levels, scales, tolerance = _predictions(posterior, guess[sites], around)
    suspect &= np.abs(scores) >= threshold * tolerance
    suspects = sites[suspect]
    # A few gross errors are reported as such. Many are a sign of wrong statistics, so they stay.
    if 0 < suspect.sum() <= max(1, 0.05 * len(sites)):
        sites = sites[~suspect]
        around = Neighbourhood(solve_alone(whole, sites, monitor), monitor)
        scores, levels, scales, _ = _predictions(posterior, guess[sites], around)
    solver = around.solver
    precision = around.precision
    usable = np.isfinite(scores)
    problem = solver.problem
    dual = solver.weights[:, 0]
    trend = solver.weights[:, 1:]
    scale = np.nan_to_num(around.spreads)
    scores = np.nan_to_num(scores)
    noise = problem.noise_covariance(solver.factor.noise_floor)
    weighted = precision * noise if noise.ndim == 1 else product(precision, noise)
    residual = dual @ (noise * dual if noise.ndim == 1 else noise @ dual)
    freedom = len(problem) - trend.shape[1]
    total = float(dual @ problem.right_hand_sides(solver.trend)[:, 0])
    trace = np.trace(weighted)
    trace_squared = (weighted * weighted.T).sum()
    # With a constant in the trend the dual weights sum to zero, so the residuals are summed.
    centres = problem.operator.centres()
    constant = domain.levels(centres) / problem.kernel.gains(centres)
    has_constant = abs(constant @ precision @ constant) <= 1e-9 * (
        solver.factor.precision_diagonal @ constant**2
    )
    level = scale**2 if has_constant else constant
    statistics = {
        "noise": [residual, trace, 2 * trace_squared],
        "signal": [total - residual, freedom - trace, 2 * (freedom - 2 * trace + trace_squared)],
        "total": [total, freedom, 2 * freedom],
        "bias": [level @ dual / np.sqrt(abs(level @ precision @ level) + 1e-300), has_constant],
        "neighbours": _neighbours(problem, scores, scale * precision * scale[:, None]),
    }
    return Tile(
        {key: np.array(each, float) for key, each in statistics.items()},
        suspects,
        *(each[usable] for each in (sites, scores, scores / scales, levels)),
    )


def _neighbours(problem: Problem, scores: Array, correlation: Array) -> list[float]:
    """Return the excess of near sites' products of scores, their count, and its variance."""
    from scipy.sparse import coo_matrix, diags

    count = len(scores)
    if count < 8:
        return [0, 0, 0]
    positions = problem.kernel.scaled(problem.operator.centres())
    own = np.repeat(np.arange(count), 4)
    other = neighbour_tree(positions).query(positions, 5)[1][:, 1:].ravel()
    pairs = coo_matrix((np.full(len(own), 0.5), (own, other)), (count, count))
    pairs = pairs + pairs.T
    expected = correlation[own, other].mean()
    form = pairs - diags(expected * np.asarray(pairs.sum(axis=1)).ravel())
    mixed = form @ correlation
    # On the scores' own scale, so that a wrong variance is not counted twice.
    size = np.mean(scores**2) + 1e-300
    return [scores @ (form @ scores) / size, len(own), 2 * (mixed * mixed.T).sum()]

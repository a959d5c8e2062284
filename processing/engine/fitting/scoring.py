"""Fisher scoring within bounds.

The information matrix comes free with the gradient, from how each site's prediction and its spread
change. That needs about a third of the likelihood evaluations of a quasi-Newton search.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np

from ..support import Array
from .likelihood import Score

_STEP = 1e-3
_LONGEST_MOVE = 1.5
_MOST_ROUNDS = 25


def minimise(
    scores: Callable[[Sequence[Array]], list[Score]],
    starts: Sequence[Array],
    bounds: Array,
    enough: float,
) -> tuple[Array, Score]:
    """From the best start, until a round would gain less than `enough` in deviance."""
    low, high = bounds.reshape(-1, 2).T
    starts = [np.clip(start, low, high) for start in starts]
    point, score = min(zip(starts, scores(starts)), key=lambda pair: pair[1].deviance)
    if not len(point) or not np.isfinite(score.deviance):
        return point, score
    for _ in range(_MOST_ROUNDS):
        nearby = scores(list(point + _STEP * np.eye(len(point))))
        if not all(np.isfinite(each.deviance) for each in nearby):
            break
        gradient, information = _slopes(score, nearby)
        move = _move(gradient, information, low - point, high - point)
        if -gradient @ move / 2 < enough:
            break
        for fraction in (1, 0.4, 0.1, 0.02):
            trial = np.clip(point + fraction * move, low, high)
            (result,) = scores([trial])
            if result.deviance < score.deviance:
                break
        else:
            break
        gain = score.deviance - result.deviance
        point, score = trial, result
        if gain < enough:
            break
    return point, score


def _slopes(score: Score, nearby: list[Score]) -> tuple[Array, Array]:
    shifts = (
        np.array([(each.residuals - score.residuals) / score.spreads for each in nearby]) / _STEP
    )
    widths = np.array([np.log(each.spreads / score.spreads) for each in nearby]) / _STEP
    information = 2 * shifts @ shifts.T + 4 * widths @ widths.T
    forward = np.array([each.deviance - score.deviance for each in nearby]) / _STEP
    return forward - _STEP / 2 * information.diagonal(), information


def _move(gradient: Array, information: Array, low: Array, high: Array) -> Array:
    """The Newton step, with parameters that would go too far held at their limit."""
    low, high = np.maximum(low, -_LONGEST_MOVE), np.minimum(high, _LONGEST_MOVE)
    move = np.zeros(len(gradient))
    for damping in (0.02, 0.3, 5.0, 100.0):
        system = information + damping * np.eye(len(gradient))
        free = ~(((low >= 0) & (gradient > 0)) | ((high <= 0) & (gradient < 0)))
        move = np.zeros(len(gradient))
        while free.any():
            slope = gradient[free] + system[np.ix_(free, ~free)] @ move[~free]
            move[free] = -np.linalg.solve(system[np.ix_(free, free)], slope)
            excess = np.maximum(low - move, move - high)
            worst = int(np.argmax(excess))
            if excess[worst] <= 0:
                break
            move[worst] = np.clip(move[worst], low[worst], high[worst])
            free[worst] = False
        if gradient @ move + move @ system @ move / 2 <= 0:
            break
    return move

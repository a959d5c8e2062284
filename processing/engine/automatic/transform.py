"""Choosing between no transform, the square root and the logarithm, by how well each predicts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Callable

import numpy as np

from ..model import BackTransform, Model, Observations, Transform
from ..solvers import Equations, Neighbourhood, solve_alone
from ..support import Array, Monitor, gaussian_crps
from .bounds import varies_widely
from .local_error import Residuals, fit_local_error, sound_tiles

# Fewer sites cannot tell transforms apart.
_LEAST_SITES = 20
# The logarithm is shifted so that the least value is at least this share of the mean.
_LEAST_SHARE = 0.1
# What each step away from the plain values must gain, in units like those of a log likelihood.
_DOUBT = 1.0


def may_transform(observations: Observations, model: Model) -> bool:
    """Tell whether a transform could help. A first guess is a mean, which a transform would bias."""
    if model.mean.background is not None or len(observations.sites(False)) < _LEAST_SITES:
        return False
    # A power has a floor at zero, so the field must have one there or above.
    lower, values = model.transform.lower, observations.values
    if lower is None or lower < 0 or (lower > 0 and values.min() < 0):
        return False
    return varies_widely(observations.starting_values())


def best_transformed(
    observations: Observations,
    plain: Model,
    fit_under: Callable[[Transform], Model],
    monitor: Monitor,
) -> Model:
    """Return the model with the best leave-one-out RMSE and CRPS, in the field's own unit.

    A likelihood would favour the logarithm even where its long tail ruins the map.
    """
    values, bounded = observations.starting_values(), plain.transform
    shift = max(0.0, float(_LEAST_SHARE * values.mean() - max(values.min(), 0)))
    # Far from data, a plain logarithm would put the mean at several times the greatest value.
    logarithm = replace(bounded, power=0.0, shift=shift, knee=float(values.max()))
    root = fit_under(replace(bounded, power=0.5))
    equations = Equations(root, observations)
    tiles = sound_tiles(equations, monitor)

    def cost_of(model: Model) -> float:
        problem = Equations(model, observations).completed
        own = [
            (s, Neighbourhood(solve_alone(problem, s, monitor), monitor.quiet())) for s, _ in tiles
        ]
        return _cost(model.transform, equations, own)

    costs = [(cost_of(plain), plain), (_cost(root.transform, equations, tiles), root)]
    # The logarithm earns a fit of its own if it does well with the square root's correlation.
    if _cost(logarithm, equations, tiles) < costs[1][0]:
        model = fit_under(logarithm)
        costs.append((cost_of(model), model))
    return min(costs, key=lambda each: each[0])[1]


def _cost(
    transform: Transform, equations: Equations, tiles: Sequence[tuple[Array, Neighbourhood]]
) -> float:
    values, sites = equations.observations.starting_values(), equations.sites
    latent = sites.average(transform.forward(values))
    found = Residuals.of(tiles, latent, latent, None, np.ones(len(latent)))
    if len(found.sites) == 0:
        return np.inf
    spreads = found.spreads * fit_local_error(found, np.inf).at(found.predicted, found.sizes)
    back = BackTransform(transform)
    value = back.mean(found.predicted, spreads)
    error, truth = back.scatter(value, found.predicted, spreads), sites.average(values)[found.sites]
    factor = 1.0 if transform.power is None else truth.sum() / value.sum()
    residuals = truth - factor * value
    product = np.mean(residuals**2) * gaussian_crps(residuals, factor * error).mean()
    steps = (None, 0.5, 0.0).index(transform.power)
    return float(np.nan_to_num(len(truth) * np.log(product + 1e-300), nan=np.inf) + _DOUBT * steps)

"""Fields that honour the observations and are as rough as the truth."""

from __future__ import annotations

from collections.abc import Generator, Iterable
from contextlib import closing
from functools import partial

import numpy as np

from ..support import Array, InterpolationError, Monitor, lapack, ordered_map
from .posterior import Masked, Posterior
from .random_fields import RandomFields

_POINTS_A_TASK = 2000


def draws(
    posterior: Posterior, count: int, seed: int, blocks: Iterable[Masked], monitor: Monitor
) -> Generator[Array, None, None]:
    """Yield each block's draws in the field's unit, shape (draws, places). It needs the global solver.

    A draw is the map plus the error that the map would make of a random field, observed with
    noise (Journel and Huijbregts 1978).
    """
    model, solver, problem = posterior.model, posterior.solver, posterior.problem
    fields = RandomFields(model.components, posterior.domain, count, seed)
    observed = problem.operator.apply(fields.at(problem.operator.points, monitor))
    observed += _noise(problem.noise_covariance(solver.factor.noise_floor), count, seed)
    coefficients = solver.trend.root @ lapack.product(solver.weights[:, 1:].T, observed)
    weights = solver.factor.solve(observed - lapack.product(problem.design, coefficients))
    with closing(posterior.scan(blocks, monitor, weights)) as results:
        for places, estimate, weighted in results:
            mean = estimate.latent[0].ravel()
            points = places.operator.points[np.isfinite(mean)]
            tasks = np.array_split(points, 1 + len(points) // _POINTS_A_TASK)
            parts = ordered_map(partial(fields.at, monitor=monitor.quiet()), tasks)
            errors = np.full((count, len(places)), np.nan)
            errors[:, np.isfinite(mean)] = np.concatenate(list(parts)).T
            errors -= weighted + lapack.product(
                coefficients.T, posterior.equations.design(places).T
            )
            latent = mean + model.signal * estimate.latent[3].ravel() * errors
            yield estimate.local_back(latent.reshape(count, *estimate.latent[0].shape)).reshape(
                count, -1
            )


def _noise(covariance: Array, count: int, seed: int) -> Array:
    """Return random errors with this covariance, or this diagonal of one, shape (sites, draws)."""
    white = np.random.default_rng([seed]).normal(size=(count, len(covariance))).T.copy()
    if covariance.ndim == 1:
        return np.sqrt(covariance)[:, None] * white
    covariance.flat[:: len(covariance) + 1] += 1e-12 + 1e-10 * covariance.diagonal()
    if not lapack.factorise(covariance):
        raise InterpolationError("These shared errors cannot be drawn. Lower NOISE_CORRELATION.")
    return lapack.multiply(covariance, white)

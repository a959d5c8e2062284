"""Keeping the data's mean where a transformed field is not quite Gaussian."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model import Model, Observations
from ..solvers import Equations, Problem, choose_tiles, solve_alone
from ..support import Array, Monitor, listed, number, product

# A map whose mean is this close to the data's is left as the theory gives it.
_TOLERATED = 0.02


def with_mean_kept(model: Model, observations: Observations, monitor: Monitor) -> Model:
    """Return the model with the factors that give its map the data's mean, at the sites."""
    equations = Equations(model, observations)
    at_sites = _field_at_sites(equations.problem, monitor)
    mapped, factors = equations.field_values(*at_sites[:, equations.sites.of_row]), []
    for index in range(len(model.variables.classes)):
        own = (observations.classes == index) & np.isfinite(mapped)
        totals = observations.values[own].sum(), mapped[own].sum()
        factor = float(totals[0] / totals[1]) if min(totals) > 0 else 1.0
        factors.append(factor if abs(factor - 1) > _TOLERATED else 1.0)
    if set(factors) == {1.0}:
        return model
    monitor.info(
        "The transformed values are not quite Gaussian, so the map is multiplied by "
        f"{listed([*map(number, factors)])} to keep their mean."
    )
    return replace(model, transform=replace(model.transform, mean_factors=tuple(factors)))


def _field_at_sites(problem: Problem, monitor: Monitor) -> Array:
    """Return the anomaly and its error at each site of a sample of tiles, and NaN at the others."""
    found = np.full((2, len(problem)), np.nan)
    for sites in choose_tiles(problem)[0]:
        solver = solve_alone(problem, sites, monitor)
        noise = solver.problem.noise_covariance(solver.factor.noise_floor)
        noise = np.diag(noise) if noise.ndim == 1 else noise
        explained = (product(noise, solver.restricted_precision(monitor)) * noise).sum(axis=1)
        found[0, sites] = solver.problem.values - noise @ solver.weights[:, 0]
        found[1, sites] = np.sqrt(np.maximum(noise.diagonal() - explained, 0))
    return found

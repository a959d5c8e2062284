"""The covariance that pairs of observations show, by distance and direction."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..posterior import Posterior
from ..space import Operator, Sphere, neighbour_tree, span
from ..support import Array

_MOST_SITES = 1200
_MOST_EXPECTED = 40_000
_LEAST_PAIRS = 10


@dataclass(frozen=True)
class LagCurve:
    bearing: float | None  # None for all directions together
    distances: Array
    covariances: Array
    expected: Array | None = None  # for the same pairs, where distance alone does not tell


def empirical_covariance(posterior: Posterior) -> list[LagCurve]:
    """Return it for all directions, then for four sectors, the first along the model's bearing.

    Each point is the model's total variance less half the mean squared difference of its pairs.
    A mean of products would be biased by the estimated mean; differences are not.
    """
    problem, model = posterior.problem, posterior.model
    columns, centres = posterior.domain.columns, problem.operator.centres()
    kinds = columns.kinds(centres)
    # Of the first class: heights, say, or the first of several fields.
    own = np.flatnonzero(posterior.domain.classes(centres) == 0)
    if len(own) < 2:
        return []
    sites, anomalies = columns.position(centres), posterior.anomalies()
    first, second = (own[each] for each in _pairs(sites[own]))
    first, second = first[kinds[first] == kinds[second]], second[kinds[first] == kinds[second]]
    expected = None
    if columns.count:
        some = np.random.default_rng(0).permutation(len(first))[:_MOST_EXPECTED]
        first, second = first[some], second[some]
        differences = Operator.of(
            centres[np.column_stack([first, second]).ravel()],
            np.tile([1.0, -1.0], len(some)),
            [2] * len(some),
        )
        expected = model.signal**2 * (1 - differences.variance(posterior.kernel) / 2)
    chords = sites[second] - sites[first]
    distances = np.linalg.norm(chords, axis=1)
    if not distances.any():
        return []
    east, north = chords.T[:2]
    if isinstance(posterior.domain.geometry, Sphere):
        east, north = ((axis * chords).sum(axis=1) for axis in Sphere.east_north(sites[first]))
    noise = (problem.noise_variance[first] + problem.noise_variance[second]) / 2
    covariances = model.signal**2 * (
        1 + noise - np.square(anomalies[first] - anomalies[second]) / 2
    )
    reach = min(
        span(sites) / 2,
        max(8 * max(part.length for part in model.components), np.quantile(distances, 0.05)),
    )
    # Narrow classes at short distances, which matter most to the map.
    classes = np.floor(14 * (distances / reach) ** 0.6).astype(int)
    main = model.main.bearing
    sectors = np.round((np.degrees(np.arctan2(east, north)) - main) / 45).astype(int) % 4
    curves = []
    for sector in (None, 0, 1, 2, 3):
        chosen = (classes < 14) & (True if sector is None else sectors == sector)
        counts = np.bincount(classes[chosen], minlength=14)
        filled = counts >= _LEAST_PAIRS
        means = [
            np.bincount(classes[chosen], each[chosen], 14)[filled] / counts[filled]
            for each in (distances, covariances, expected)
            if each is not None
        ]
        curves.append(LagCurve(None if sector is None else (main + 45 * sector) % 180, *means))
    return curves


def _pairs(sites: Array) -> tuple[Array, Array]:
    """Return all pairs of a sample of the sites, and for a large set, pairs of near neighbours too."""
    sample = np.random.default_rng(0).permutation(len(sites))[:_MOST_SITES]
    first, second = (sample[each] for each in np.triu_indices(len(sample), 1))
    if len(sample) == len(sites):
        return first, second
    near = neighbour_tree(sites).query(sites[sample], 13)[1][:, 1:]
    return np.append(first, np.repeat(sample, 12)), np.append(second, near)

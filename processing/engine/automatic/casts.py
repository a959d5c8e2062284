"""Fitting casts and stations in two stages: across the bundles, and then along them.

In one likelihood the many close rows of each bundle would outvote the few bundles, and would set
horizontal scales that suit the fine structure of a profile rather than a map.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..fitting.blocks import blocks_for
from ..fitting.likelihood import RestrictedLikelihood, Score, Statistics
from ..fitting.outliers import blocks_without, gross_errors
from ..fitting.sample import Sample
from ..fitting.scoring import minimise
from ..fitting.search import Effort, best_statistics
from ..model import Bundles, DepthFactor, Draft, Model, Observations, SharedNoise, Trend
from ..space import neighbour_tree
from ..support import Array, Monitor, detrended, ranks, serial_blas, spaced_out

_MOST_LAYERS, _MOST_FOR_DEPTH_FACTOR = 12, 200
_ENOUGH_SITES = 4000
# The prior standard deviation of the logarithm of each scale along a bundle, about a third of its extent.
_SCALE_PRIOR = 2.0
# Some noise stays a row's own, so that the map does not chase a profile's finest wiggles.
_MOST_SHARED = 0.98


def bundled_model(
    observations: Observations, draft: Draft, sample: Sample, effort: Effort, monitor: Monitor
) -> Model | None:
    """Return the fitted model, or None if the bundles are too few to fit across."""
    model, sites = draft.model, observations.sites(draft.model.errors.is_shared)
    if observations.bundles is None:
        return None
    bundles = observations.bundles.take(sites.first_rows)
    if "depth" in bundles.levels:
        model = replace(model, depth_factor=_depth_factor(sample, bundles))
        sample = sample.over(model.depth_factor_at(sample.operator, observations.domain))
    plain = Trend(replace(model.mean, profiles=()), observations).design(sites.places)
    across = _layers_apart(replace(sample, design=plain), bundles)
    if not across.can_be_fitted:
        return None
    apart = replace(draft.given, scales=dict.fromkeys(bundles.levels, 1e-3))
    found, origin = best_statistics(
        across, replace(draft, given=apart), effort, monitor.stage(0, 0.6)
    )
    is_shared = bool(sample.open_classes) and sample.shared is None
    with serial_blas():
        found, scales = _along(sample, bundles, found.times(1 / sample.unit), is_shared, monitor)
    found = found.times(sample.unit)
    errors = model.errors
    if is_shared:
        errors = replace(errors, correlation=found.noise_correlation, bundle_scales=scales)
    scale_names = (f"{axis} scale" for axis in bundles.levels)
    origin = replace(origin, priors=(*origin.priors, *scale_names))
    model = replace(model, errors=errors, origin=origin)
    return found.completing(model)


def _depth_factor(sample: Sample, bundles: Bundles) -> DepthFactor:
    """Errors follow the differences between neighbours, not a layer's whole range."""
    centres, columns = sample.operator.centres(), sample.domain.columns
    layers, differences = spaced_out(bundles.full_layers(), _MOST_FOR_DEPTH_FACTOR), []
    for rows in layers:
        positions, values = columns.position(centres[rows]), sample.values[rows]
        near = neighbour_tree(positions).query(positions, min(4, len(rows)))[1]
        differences.append(values - values[near.reshape(len(rows), -1)].mean(axis=1))
    depths = columns.get(centres[np.concatenate(layers)], "depth")[:, 0]
    return DepthFactor.of(depths, np.concatenate(differences))


def _layers_apart(sample: Sample, bundles: Bundles) -> Sample:
    """Return some layers as data sets of their own, with a whole unit of each axis between them."""
    layers = bundles.full_layers()
    layers = spaced_out(layers, int(np.clip(_ENOUGH_SITES // len(layers[0]), 1, _MOST_LAYERS)))
    rows, layer = np.concatenate(layers), ranks(np.array([*map(len, layers)]))[0]
    part = sample.take(rows)
    points = part.operator.points.copy()
    indexes = sample.domain.columns.indexes(*bundles.levels)
    points[:, indexes] = np.repeat(layer, part.operator.sizes())[:, None]
    terms = detrended(part.design, part.values, layer)[2]
    return replace(
        part,
        operator=replace(part.operator, points=points),
        groups=layer,
        terms=terms,
        locations=bundles.count,
    )


def _along(
    sample: Sample, bundles: Bundles, across: Statistics, is_shared: bool, monitor: Monitor
) -> tuple[Statistics, dict[str, float]]:
    """Return the statistics with each component's scales along the bundles, and the noise's."""
    along = sample.domain.columns.get(sample.operator.centres(), *bundles.levels)
    thirds, count = np.ptp(along, axis=0) / 3, len(across.components) + is_shared
    if is_shared:
        sample = replace(sample, shared=SharedNoise(0, 1.0, bundles.numbers, along / thirds))

    def statistics(vector: Array) -> Statistics:
        parts = []
        for part, logarithms in zip(
            across.components, vector[: -2 * is_shared or None].reshape(-1, len(thirds))
        ):
            scales: dict[str, Any] = {
                f"{axis}_scale": float(scale)
                for axis, scale in zip(bundles.levels, thirds * np.exp(logarithms))
            }
            parts.append(replace(part, **scales))
        found = replace(across, components=tuple(parts))
        if not is_shared:
            return found
        share = _MOST_SHARED / (1 + np.exp(-vector[-1]))
        return replace(
            found, noise_correlation=float(share), noise_length=float(np.exp(vector[-2]))
        )

    size = (count - is_shared) * len(thirds) + 2 * is_shared
    starts = [np.full(size, each) for each in (0.0, -1.5, 1.5, -4.0)]
    for stage in (0.8, 1.0):
        blocks = blocks_for(sample, statistics(starts[0]), monitor)
        blocks = blocks_without(
            blocks, gross_errors(sample, statistics(starts[0]), blocks, monitor)
        )
        likelihood = RestrictedLikelihood(sample, blocks, False, monitor)

        def scores(vectors: Sequence[Array], of: RestrictedLikelihood = likelihood) -> list[Score]:
            found = of([*map(statistics, vectors)])
            return [each.with_prior(v / _SCALE_PRIOR) for each, v in zip(found, vectors)]

        starts = [minimise(scores, starts, np.array([[-10, 5.5]] * size), 2.0)[0]]
        monitor.progress(stage)
    best = statistics(starts[0])
    return best, dict(zip(bundles.levels, (thirds * (best.noise_length or 1.0)).tolist()))

"""The automatic choices: a transform, bounds and a local error, on top of the textbook model."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np

from ..model import Draft, Model, Observations, Transform, evident_bounds
from ..solvers import Equations
from ..support import Array, Monitor, detrended
from .calibration import Residuals, fit_local_error, sound_tiles
from .completion import fitted_model
from .retransformation import with_mean_kept
from .transform_choice import best_transformed, may_transform


def refined_fit(
    observations: Observations, draft: Draft, thorough: bool, monitor: Monitor
) -> Model:
    """Return the textbook model, which holds the one with the automatic choices as `refined`."""
    bounded = _with_evident_bounds(draft.model.transform, observations.values, monitor)
    has_choice = draft.given.transform is None and may_transform(observations, draft.model)
    messages: dict[float | None, list[Callable[[], None]]] = {}

    def fit_under(transform: Transform) -> Model:
        start = 0.3 * len(messages)
        stage = monitor.stage(start, start + 0.3 if has_choice else 0.9)
        stage = stage.deferring(messages.setdefault(transform.power, []))
        return fitted_model(
            observations, draft.transformed(observations, transform), thorough, stage
        )

    plain = fit_under(draft.model.transform)
    model = replace(plain, transform=bounded)
    if has_choice and not plain.origin.is_assumed:
        model = best_transformed(observations, model, fit_under, monitor)
    for say in messages[model.power]:
        say()
    if plain.origin.is_assumed:
        return replace(plain, refined=model)
    equations = Equations(model, observations)
    tiles, problem = sound_tiles(equations, monitor), equations.completed
    guess = equations.sites.average(equations.latent(np.zeros(len(observations))))
    anomalies = model.signal * problem.values
    found = Residuals.of(tiles, guess + anomalies, anomalies, model.signal)
    if len(found.sites):
        freedom = len(problem) - detrended(problem.design, problem.values, problem.groups)[2]
        model = replace(model, local_error=fit_local_error(found, freedom))
    return replace(
        with_mean_kept(plain, equations, tiles), refined=with_mean_kept(model, equations, tiles)
    )


def _with_evident_bounds(transform: Transform, values: Array, monitor: Monitor) -> Transform:
    lower, upper = evident_bounds(values)
    if transform.power is None and transform.lower is None and lower is not None:
        monitor.info(
            "The values stop at zero, so the field is kept from going below it. LOWER_BOUND overrides that."
        )
        transform = replace(transform, lower=lower)
    if transform.upper is None and upper is not None:
        monitor.info(
            f"The values stop at {upper:g}, so the field is kept from going above it. "
            "UPPER_BOUND overrides that."
        )
        transform = replace(transform, upper=upper)
    return transform

"""The automatic choices: a transform, bounds and a local error, on top of the textbook model."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

from ..fitting.completion import fitted_model
from ..fitting.search import Effort
from ..model import Draft, Model, Observations, Transform
from ..solvers import Equations
from ..support import Array, Monitor, detrended
from .bounds import evident_bounds
from .casts import bundled_model
from .local_error import Residuals, fit_local_error, sound_tiles
from .mean_factor import with_mean_kept
from .transform import best_transformed, may_transform

# With more observations, the transforms are compared on the simplest covariance, to save time.
_MOST_COMPARED_IN_FULL = 1000


def refined_fit(
    observations: Observations, draft: Draft, effort: Effort, monitor: Monitor
) -> Model:
    """Return the textbook model, which holds the one with the automatic choices as `refined`."""
    bounded = _with_evident_bounds(draft.model.transform, observations.values, monitor)
    if draft.given.transform is None and may_transform(observations, draft.model):
        plain, model = _with_best_transform(observations, draft, bounded, effort, monitor)
    else:
        plain = fitted_model(observations, draft, effort, monitor.stage(0, 0.9), bundled_model)
        model = replace(plain, transform=bounded)
    if plain.origin.is_assumed:
        return replace(plain, refined=model)
    equations = Equations(model, observations)
    tiles, problem = sound_tiles(equations, monitor), equations.completed
    latent = equations.sites.average(equations.latent(problem.values[equations.sites.of_row]))
    spread = equations.sites.average(equations.spread)
    found = Residuals.of(tiles, latent, model.signal * problem.values, model.signal, spread)
    if len(found.sites):
        freedom = len(problem) - detrended(problem.design, problem.values, problem.groups)[2]
        # The layers of a bundle say about as much as two sites.
        freedom = 2 * problem.bundles.count if problem.bundles else freedom
        model = replace(model, local_error=fit_local_error(found, freedom))
    return replace(
        with_mean_kept(plain, equations, tiles), refined=with_mean_kept(model, equations, tiles)
    )


def _with_best_transform(
    observations: Observations, draft: Draft, bounded: Transform, effort: Effort, monitor: Monitor
) -> tuple[Model, Model]:
    """Return the model of the plain values, and that under the best transform."""
    trial = effort if len(observations) <= _MOST_COMPARED_IN_FULL else Effort.SIMPLEST
    messages: dict[float | None, list[Callable[[], None]]] = {}

    def fit_under(transform: Transform, effort: Effort = trial) -> Model:
        start = 0.22 * len(messages)
        stage = monitor.stage(start, start + 0.22)
        messages[transform.power] = []
        own = draft.transformed(observations, transform)
        return fitted_model(
            observations, own, effort, stage.deferring(messages[transform.power]), bundled_model
        )

    plain = model = fit_under(bounded)
    if not plain.origin.is_assumed:
        model = best_transformed(observations, plain, fit_under, monitor)
    if trial != effort:
        model = fit_under(model.transform, effort)
    for say in messages[model.power]:
        say()
    return replace(model if model.power is None else plain, transform=draft.model.transform), model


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

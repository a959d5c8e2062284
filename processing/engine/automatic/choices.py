"""The automatic model: bounds, a transform and a local error, chosen in that order."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np

from ..fitting import Effort, fitted_model
from ..model import Draft, Guesses, Model, Observations, Specification, Transform
from ..solvers import Equations
from ..support import Monitor
from .bounds import with_evident_bounds
from .casts import bundled_model
from .edges import with_edges
from .local_error import residuals_of, sound_tiles, with_local_error
from .mean_factor import with_mean_kept
from .profiles import with_profiles
from .transform import best_transformed, may_transform

# With more observations, the transforms are compared on the simplest covariance, to save time.
_MOST_COMPARED_IN_FULL = 1000


def automatic_model(
    observations: Observations, draft: Draft, effort: Effort, monitor: Monitor
) -> Model:
    """Return the model of observations for which the user has given no statistic."""
    draft = with_profiles(observations, draft)
    if observations.has_averages:
        monitor.info(
            "No transform, bound or local error is chosen: observed averages must be linear in the field."
        )
        return fitted_model(observations, draft, effort, monitor, bundled_model)
    model = _with_covariance(observations, draft, effort, monitor)
    if not model.origin.is_assumed:
        equations = Equations(model, observations)
        tiles = sound_tiles(equations, monitor)
        residuals = residuals_of(equations, tiles)
        model = with_local_error(model, equations, residuals)
        model = with_edges(model, equations, residuals)
        model = with_mean_kept(model, equations, tiles)
    slope = _typical_slope(model, observations)
    return replace(model, guesses=Guesses.between(draft.model.transform, model.transform, slope))


def completed_textbook_model(
    model: Model, observations: Observations, given: Specification, monitor: Monitor
) -> Model:
    """Return a fitted textbook model with what its data still decide: bounds, and a mean factor."""
    if given.may_guess_bounds(observations):
        model = with_evident_bounds(model, observations, monitor)
    has_guess = model.guesses.lower or model.guesses.upper
    keeps_mean = model.power is not None and "signal" in model.origin.fitted
    if not (has_guess or keeps_mean):
        return model
    equations = Equations(model, observations)
    tiles = sound_tiles(equations, monitor)
    if has_guess:
        model = with_edges(model, equations, residuals_of(equations, tiles))
    return with_mean_kept(model, equations, tiles) if keeps_mean else model


def _with_covariance(
    observations: Observations, draft: Draft, effort: Effort, monitor: Monitor
) -> Model:
    """Return the model with its bounds, its transform, and the covariance fitted under them."""
    bounded = with_evident_bounds(draft.model, observations, monitor)
    trial = effort if len(observations) <= _MOST_COMPARED_IN_FULL else Effort.SIMPLEST
    messages: dict[float | None, list[Callable[[], None]]] = {}

    def fit_under(transform: Transform, effort: Effort = trial) -> Model:
        start = 0.22 * len(messages)
        messages[transform.power] = []
        stage = monitor.stage(start, start + 0.22).deferring(messages[transform.power])
        own = draft.transformed(observations, transform)
        return fitted_model(observations, own, effort, stage, bundled_model)

    if draft.given.transform is None and may_transform(observations, bounded):
        model = fit_under(bounded.transform)
        if not model.origin.is_assumed:
            model = best_transformed(observations, model, fit_under, monitor)
        if trial != effort:
            model = fit_under(model.transform, effort)
    else:
        model = fit_under(bounded.transform, effort)
    for say in messages[model.power]:
        say()
    return model


def _typical_slope(model: Model, observations: Observations) -> float:
    """Return the root mean square, over the observations, of the field's error over the transformed one."""
    transform = model.transform
    latent = transform.forward(observations.starting_values())
    step = 0.01 * model.signal
    slopes = (transform.backward(latent + step) - transform.backward(latent)) / step
    if model.local_error:
        slopes *= model.local_error.at(latent, 0.0)
    return float(np.sqrt(np.mean(slopes**2)))

"""The first of the three steps: from observations and a specification to a whole model."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..model import Model, Observations, Specification, draft_model, warn_of_unit
from ..support import Monitor, listed, serial_blas
from .defaults import default_statistics
from .likelihood import Statistics
from .power import fit_power
from .retransformation import with_mean_kept
from .sample import Sample
from .search import Search, best_statistics


def fit(
    observations: Observations, given: Specification, monitor: Monitor, thorough: bool = True
) -> Model:
    """Return the model, with whatever is neither given nor saved fitted to the observations.

    A fit that is not `thorough` tries only one isotropic scale, for a first look.
    """
    if given.fits_power:
        given = replace(given, power=fit_power(observations, given, monitor.stage(0, 0.1)))
    draft = draft_model(observations, given, monitor)
    model = draft.model
    if model.origin.fitted:
        monitor.info(f"Fitting the {listed(model.origin.fitted)} by restricted likelihood.")
        sample = Sample.of(observations, model)
        if sample.can_be_fitted:
            found = best_statistics(sample, draft, thorough, monitor.stage(0.1, 1))
        else:
            found = default_statistics(sample, draft, monitor)
            model = replace(model, origin=replace(model.origin, is_assumed=True))
        model = _completed(model, found, given.signal)
    warn_of_unit(model, observations.positions(), monitor)
    label = model.transform.label
    unit = "in the field's unit" if model.power is None else f"those of {label} of the field"
    monitor.info(f"Statistics: {model.describe()}. Signal and noise are {unit}.")
    if model.power is not None and "signal" in model.origin.fitted:
        return with_mean_kept(model, observations, monitor)
    return model


def _completed(model: Model, found: Statistics, signal: float | None) -> Model:
    components, errors = found.components, model.errors
    if signal is not None and len(components) == 1:
        # To the last digit, which the sample's own unit has rounded.
        components = (replace(components[0], signal=signal),)
    common = np.where(np.isnan(errors.common), found.noises, errors.common)
    errors = replace(errors, common=tuple(common.tolist()))
    if math.isnan(errors.correlation or 0):
        errors = replace(errors, correlation=found.noise_correlation)
    return replace(model, components=components, errors=errors)


def choose_variables(
    observations: Observations, given: Specification, monitor: Monitor
) -> Observations:
    """Return the observations with the most likely of their variables' alternatives, if any."""
    domains = [
        replace(observations.domain, variables=each)
        for each in observations.domain.variables.alternatives()
    ]
    if not domains:
        return observations
    trials = [replace(observations, domain=each) for each in domains]
    # Restricted likelihoods compare only under one trend, so all take that of the first.
    sample = Sample.of(trials[0], draft_model(trials[0], given, monitor.quiet()).model)
    if not sample.can_be_fitted:
        return trials[0]
    deviances = []
    with serial_blas():
        for trial in trials:
            draft = draft_model(trial, given, monitor.quiet())
            search = Search(replace(sample, domain=trial.domain), draft, monitor.quiet())
            deviances.append(search.first().score.deviance)
            monitor.progress(len(deviances) / len(trials))
    return trials[int(np.argmin(deviances))]

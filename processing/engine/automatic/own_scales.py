"""Several fields, each with scales of its own and with what the denser ones explain of it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..fitting import Effort, FieldFit, Sample, fit_alone, fit_linked, joined
from ..model import Draft, Model, Observations
from ..support import Monitor, serial_blas
from ..variables import Fields
from .local_error import variance_allowance


def with_own_scales(
    observations: Observations, draft: Draft, sample: Sample, effort: Effort, monitor: Monitor
) -> Model | None:
    """Return the model of several fields, or None if they must share their scales."""
    if not _may_have_own_scales(draft, sample):
        return None
    names, fits = sample.domain.variables.classes, {}
    with serial_blas():
        for index, name in enumerate(names):
            stage = monitor.stage(0.5 * index / len(names), 0.5 * (index + 1) / len(names))
            fits[index] = fit_alone(sample, index, draft, effort, _naming(name, stage))
        linked: dict[int, FieldFit] = {}
        for index in sorted(fits, key=lambda each: _rank(fits[each])):
            fit = fits[index]
            linked[index] = fit_linked(sample, index, fit, linked, monitor) if linked else fit
            monitor.progress(0.5 + 0.5 * len(linked) / len(fits))
    origin = replace(
        draft.model.origin,
        cautions=tuple(_of(names[i], each) for i, fit in linked.items() for each in fit.cautions),
        priors=tuple(
            dict.fromkeys([*(each for fit in fits.values() for each in fit.alone.priors), "links"])
        ),
    )
    if not draft.given.is_textbook:
        linked = {index: _with_allowance(fit) for index, fit in linked.items()}
        monitor.info("Each field's signal and noise are raised a little, since they are uncertain.")
    found = joined(linked, sample.spreads).times(sample.unit)
    return found.completing(replace(draft.model, origin=origin))


def _may_have_own_scales(draft: Draft, sample: Sample) -> bool:
    """A length, a signal or an anisotropy that is given holds for all fields."""
    given, variables = draft.given, sample.domain.variables
    if given.stationary or given.length or given.signal or given.is_anisotropic:
        return False
    fields = range(len(variables.classes))
    if not isinstance(variables, Fields) or len(np.unique(sample.classes)) < len(fields):
        return False
    return all(sample.of_class(index).can_be_fitted for index in fields)


def _rank(fit: FieldFit) -> tuple[int, float]:
    """Densest first, then the best predicted, so that the order of FIELDS does not matter."""
    score = fit.alone.score
    return -len(fit.alone.candidate.sample), score.deviance / score.freedom


def _with_allowance(fit: FieldFit) -> FieldFit:
    """Raise signal and noise alike, which widens the field's error and hardly moves its map."""
    sample = fit.alone.candidate.sample
    freedom = len(sample) - sample.terms
    return replace(fit, own=fit.own.times(np.sqrt(variance_allowance(freedom))))


def _of(name: str, message: str) -> str:
    return f'"{name}" alone: {message}'


def _naming(name: str, monitor: Monitor) -> Monitor:
    return replace(
        monitor,
        info=lambda message: monitor.info(_of(name, message)),
        warn=lambda message: monitor.warn(_of(name, message)),
    )

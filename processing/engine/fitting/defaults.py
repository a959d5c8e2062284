"""Stated statistics for data that are too few, or too flat, to be fitted."""

from __future__ import annotations

from ..model import Draft
from ..support import InterpolationError, Monitor, counted
from .candidates import first_candidate
from .likelihood import Statistics
from .sample import Sample

_NOISE_SHARE = 0.25


def default_statistics(sample: Sample, draft: Draft, monitor: Monitor) -> Statistics:
    """Return the statistics in the field's unit, with a warning that names each default."""
    given = draft.given
    if given.is_anisotropic and (given.minor_length is None or given.bearing is None):
        raise InterpolationError(
            "These observations are too few or too flat to fit an anisotropy. "
            "Give both MINOR_LENGTH and BEARING, or neither."
        )
    too_few = sample.repeats.sum() <= sample.terms
    if (given.length is None and sample.span == 0) or (given.signal is None and too_few):
        raise InterpolationError(
            f"Observations at {counted(len(sample), 'site')} cannot show how the field varies. "
            "Add more sites, or give LENGTH, SIGNAL and NOISE."
        )
    candidate = first_candidate(sample, draft)
    family = candidate.family(0)
    length = given.length or sample.span / 4 / family.half_distance
    # A flat field has no signal, but the solver needs a unit.
    signal = given.signal or sample.unit or 1e-9 * (sample.size or 1.0)
    further = {name: each.guesses[0] for name, each in candidate.further.items()}
    assumed = [
        words
        for words, missing in (
            (f"the {family.label} covariance", given.family is None),
            ("a correlation of one half at a quarter of their extent", given.length is None),
            ("a signal equal to their spread", given.signal is None),
            ("a noise of a quarter of the signal", sample.open_classes),
            ("a third of the range for any other scale, and no strong coupling", further),
            (
                "half of the error variance shared",
                sample.shared and given.noise_correlation is None,
            ),
        )
        if missing
    ]
    if sample.unit == 0 and given.signal is None:
        monitor.warn(
            "The values do not vary about their mean or trend, so the map is flat about it and its "
            "error is all but zero. Check the values, or give SIGNAL and NOISE."
        )
    elif assumed:
        cause = "values that do not vary" if sample.unit == 0 and not too_few else None
        monitor.warn(
            f"The statistics cannot be fitted from {cause or 'only ' + counted(len(sample), 'site')}, "
            f"so these defaults stand in: {'; '.join(assumed)}. The error map is a rough guide. "
            "Give the statistics, or a MODEL, if you know them."
        )
    noises = tuple(map(float, _NOISE_SHARE * signal * sample.spreads))
    return Statistics((candidate.component(0, length, signal, further),), noises, 0.5)

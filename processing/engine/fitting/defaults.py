"""Stated statistics for data that are too few, or too flat, to be fitted."""

from __future__ import annotations

from ..covariance.families import FAMILIES
from ..model.model import Component
from ..model.specification import Settings
from ..support.errors import InterpolationError
from ..support.monitor import Monitor
from ..support.wording import counted
from .further import further_statistics, with_further
from .likelihood import Statistics
from .sample import Sample

_NOISE_SHARE = 0.25


def default_statistics(sample: Sample, settings: Settings, monitor: Monitor) -> Statistics:
    if settings.anisotropic and (settings.minor_length is None or settings.bearing is None):
        raise InterpolationError(
            "These observations are too few or too flat to fit an anisotropy. "
            "Give both MINOR_LENGTH and BEARING, or neither."
        )
    too_few = sample.repeats.sum() <= sample.terms
    if (settings.length is None and sample.span == 0) or (settings.signal is None and too_few):
        raise InterpolationError(
            f"Observations at {counted(len(sample), 'site')} cannot show how the field varies. "
            "Add more sites, or give LENGTH, SIGNAL and NOISE."
        )
    family = settings.family or settings.first_family
    length = settings.length or sample.span / 4 / FAMILIES[family].half_distance
    # A flat field has no signal, but the solver needs a unit.
    signal = settings.signal or sample.unit or 1e-9 * (sample.size or 1.0)
    further = {name: each.guesses[0] for name, each in further_statistics(sample, settings).items()}
    assumed = [
        words
        for words, missing in (
            (f"the {FAMILIES[family].label} covariance", settings.family is None),
            ("a correlation of one half at a quarter of their extent", settings.length is None),
            ("a signal equal to their spread", settings.signal is None),
            ("a noise of a quarter of the signal", sample.open_classes),
            ("a third of the range for any other scale, and no strong coupling", further),
            (
                "half of the error variance shared",
                sample.shared and settings.noise_correlation is None,
            ),
        )
        if missing
    ]
    if sample.unit == 0 and settings.signal is None:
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
    part = Component(family, length, signal, settings.minor_length, (settings.bearing or 0.0) % 180)
    noises = tuple(map(float, _NOISE_SHARE * signal * sample.spreads))
    return Statistics((with_further(part, sample, settings, further),), noises, 0.5)

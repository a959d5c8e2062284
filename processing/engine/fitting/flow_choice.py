"""Whether velocities are better described as two independent fields or as a flow."""

from __future__ import annotations

from dataclasses import replace

from ..model.draft import sample_of
from ..model.first_guess import choose_mean
from ..model.sites import Sites
from ..model.specification import Settings
from ..space.geometry import Geometry
from ..space.places import Observations
from ..support.blas_threads import serial_blas
from ..support.monitor import Monitor
from .search import Search, can_fit


def choose_flow(
    observations: Observations, geometry: Geometry, settings: Settings, monitor: Monitor
) -> str:
    """A pure flow is never chosen: it would claim a divergence or a vorticity of zero with no error."""
    observations = replace(
        observations, columns=replace(observations.columns, coupling="independent")
    )
    mean, places = (
        choose_mean(observations, geometry, settings, monitor.quiet()),
        observations.places,
    )
    sample = sample_of(
        observations, mean, Sites.find(places.operator, mean.trend.design(places)), settings
    )
    if not can_fit(sample):
        return "independent"
    deviances = {}
    with serial_blas():
        for flow, derivatives in (("independent", 1), ("mixed", 2)):
            trial = replace(sample, columns=replace(sample.columns, coupling=flow))
            search = Search(trial, replace(settings, derivatives=derivatives), monitor.quiet())
            deviances[flow] = search.first().score.deviance
            monitor.progress(len(deviances) / 2)
    return min(deviances, key=deviances.__getitem__)

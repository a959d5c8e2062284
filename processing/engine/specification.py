"""Settling the model: from the settings, a saved model, and a fit of what is still open."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from . import wording
from .errors import InterpolationError
from .fitting.sample import Sample
from .fitting.search import fit
from .geometry import Sphere
from .mean import Mean
from .model import Component, Model
from .monitor import Monitor
from .noise import SharedNoise
from .places import Observations
from .settings import Settings
from .sites import Sites


def shared_noise(
    observations: Observations, sites: Sites, settings: Settings, share: float
) -> SharedNoise | None:
    if not shares_noise(observations, settings):
        return None
    groups = None if observations.groups is None else observations.groups[np.argsort(sites.of_row)]
    return SharedNoise(share, _noise_length(settings), groups, sites.operator.centres())


def _noise_length(settings: Settings) -> float | None:
    return settings.noise_length or (settings.model.noise_length if settings.model else None)


def shares_noise(observations: Observations, settings: Settings) -> bool:
    saved = settings.model
    if saved is not None and saved.noise_grouped and observations.groups is None:
        raise InterpolationError(
            "The MODEL has errors that are shared within groups. Give NOISE_GROUP_FIELD."
        )
    shares = observations.groups is not None or _noise_length(settings) is not None
    if settings.noise_correlation is not None and not shares:
        raise InterpolationError(
            "NOISE_CORRELATION needs to know which errors are shared. Give NOISE_GROUP_FIELD or NOISE_LENGTH."
        )
    if (
        shares
        and saved is not None
        and saved.noise_correlation is None
        and settings.noise_correlation is None
    ):
        raise InterpolationError(
            "The MODEL has independent errors. To share them, give NOISE_CORRELATION too."
        )
    return shares


def choose_model(
    observations: Observations, mean: Mean, sites: Sites, settings: Settings, monitor: Monitor
) -> Model:
    geometry, own = mean.trend.geometry, mean.own_noise(observations)
    noise = _common_noise(observations, settings)
    correlation = settings.noise_correlation
    if correlation is None and settings.model is not None:
        correlation = settings.model.noise_correlation
    shared = shared_noise(observations, sites, settings, 0.5)
    open_names = open_statistics(observations, settings)
    if settings.model is not None:
        if settings.model.in_metres != geometry.in_metres:
            monitor.warn(
                "Either the MODEL or these observations have no CRS, so its lengths are right only "
                "if that layer's coordinates are metres."
            )
        components = settings.override(settings.model)
    elif not open_names and settings.family and settings.length and settings.signal:
        bearing = (settings.bearing or 0.0) % 180
        components = (
            Component(
                settings.family, settings.length, settings.signal, settings.minor_length, bearing
            ),
        )
    else:
        monitor.info(f"Fitting the {wording.listed(open_names)} by restricted likelihood.")
        variances = None if noise is None else mean.noise_variances(observations, noise)
        values = mean.innovations(observations)
        fitted = fit(Sample.of(sites, values, variances, geometry, shared), settings, monitor)
        if shared and correlation is None:
            correlation = fitted.noise_correlation
        components = fitted.components
        if settings.signal is not None and len(components) == 1:
            components = (replace(components[0], signal=settings.signal),)
        noise = fitted.noise if noise is None else noise
    return Model(
        components,
        noise or 0.0,
        own_noise=None if own is None else float(np.sqrt(np.mean(own**2))),
        trend=mean.trend.kind,
        background=mean.background,
        covariates=observations.covariate_names,
        spherical=isinstance(geometry, Sphere),
        in_metres=geometry.in_metres,
        field=observations.field,
        power=mean.transform.power,
        noise_correlation=correlation,
        noise_length=_noise_length(settings),
        noise_grouped=observations.groups is not None,
    )


def _common_noise(observations: Observations, settings: Settings) -> float | None:
    """The noise shared by all observations, or None if it is to be fitted."""
    saved = settings.model
    if settings.noise is not None:
        return settings.noise
    if observations.own_noise is None:
        return None if saved is None else saved.typical_noise
    return saved.noise if saved is not None and saved.own_noise is not None else 0.0


def open_statistics(observations: Observations, settings: Settings) -> list[str]:
    if settings.model is not None:
        return []
    statistics = {
        "covariance family": settings.family,
        "length": settings.length,
        "signal": settings.signal,
        "noise": _common_noise(observations, settings),
    }
    if shares_noise(observations, settings):
        statistics["shared part of the noise"] = settings.noise_correlation
    if settings.anisotropic:
        statistics.update({"minor length": settings.minor_length, "bearing": settings.bearing})
    return [name for name, value in statistics.items() if value is None]

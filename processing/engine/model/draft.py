"""Settling the model: from the settings, a saved model, and a fit of what is still open."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..fitting.sample import Sample
from ..fitting.search import can_fit, fit
from ..space.columns import modifiers_of
from ..space.geometry import Sphere
from ..space.places import Observations
from ..support import wording
from ..support.errors import InterpolationError
from ..support.monitor import Monitor
from .first_guess import Mean
from .model import Model
from .noise import SharedNoise
from .origin import Advice
from .sites import Sites
from .specification import Settings
from .suitability import adapted, require_suitable, warn_of_unit


def shared_noise(
    observations: Observations, sites: Sites, settings: Settings, share: float
) -> SharedNoise | None:
    if not shares_noise(observations, settings):
        return None
    groups = None if observations.groups is None else observations.groups[np.argsort(sites.of_row)]
    centres = observations.columns.position(sites.operator.centres())
    return SharedNoise(share, _noise_length(settings), groups, centres)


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


def sample_of(observations: Observations, mean: Mean, sites: Sites, settings: Settings) -> Sample:
    return Sample.of(
        sites,
        mean.innovations(observations),
        mean.noise_variances(observations, _common_noises(observations, settings)),
        mean.trend.geometry,
        observations,
        shared_noise(observations, sites, settings, 0.5),
    )


def choose_model(
    observations: Observations, mean: Mean, sites: Sites, settings: Settings, monitor: Monitor
) -> tuple[Model, bool]:
    """Return the model, and whether stated defaults stand in for a fit."""
    geometry, own, columns = mean.trend.geometry, mean.own_noise(observations), observations.columns
    require_suitable(settings, columns, geometry)
    _require_known_noises(observations, settings)
    noises = _common_noises(observations, settings)
    correlation = settings.noise_correlation
    if correlation is None and settings.model is not None:
        correlation = settings.model.noise_correlation
    open_names, assumed = open_statistics(observations, settings), False
    if settings.model is not None:
        components = adapted(settings.model, settings, columns, geometry, monitor)
    elif not open_names:
        components = (settings.component(columns),)
    else:
        monitor.info(f"Fitting the {wording.listed(open_names)} by restricted likelihood.")
        sample = sample_of(observations, mean, sites, settings)
        advice = Advice.of(observations, mean, settings)
        fitted, assumed = fit(sample, settings, advice, monitor), not can_fit(sample)
        if sample.shared and correlation is None:
            correlation = fitted.noise_correlation
        components = fitted.components
        if settings.signal is not None and len(components) == 1:
            components = (replace(components[0], signal=settings.signal),)
        noises = [found if given is None else given for given, found in zip(noises, fitted.noises)]
    if settings.length is not None or settings.model is not None:
        name = "The MODEL's length" if settings.length is None else "LENGTH"
        name += "_RASTER" * ("length" in columns.names)
        positions = columns.position(sites.operator.centres())
        warn_of_unit(name, components, positions, geometry, monitor)
    if own is not None:
        alone = observations.whole_noise
        own = own[(observations.classes() == 0) & (True if alone is None else np.isnan(alone))]
    model = Model(
        components,
        noises[0] or 0.0,
        own_noise=None if own is None or not len(own) else float(np.sqrt(np.mean(own**2))),
        trend=mean.trend.kind,
        background=mean.background,
        covariates=observations.covariate_names,
        spherical=isinstance(geometry, Sphere),
        length_unit=geometry.unit,
        field=observations.field,
        power=mean.transform.power,
        noise_correlation=correlation,
        noise_length=_noise_length(settings),
        noise_grouped=observations.groups is not None,
        coupling=columns.coupling,
        classes=columns.class_names if len(noises) > 1 else (),
        other_noises=tuple(each or 0.0 for each in noises[1:]),
        unobserved=tuple(sorted(set(columns.class_names) - _observed_classes(observations))),
        modifiers=modifiers_of(columns),
        mean_factors=settings.model.mean_factors[: len(noises)] if settings.model else (),
    )
    return model, assumed


def _observed_classes(observations: Observations) -> set[str]:
    return {observations.columns.class_names[each] for each in np.unique(observations.classes())}


def _require_known_noises(observations: Observations, settings: Settings) -> None:
    lacking = _observed_classes(observations) & set(
        settings.model.unobserved if settings.model else ()
    )
    if "velocity" in lacking and None in settings.other_noises:
        raise InterpolationError("The MODEL is of heights alone. Give VELOCITY_NOISE too.")
    if "height" in lacking and settings.noise is None and observations.own_noise is None:
        raise InterpolationError("The MODEL is of velocities alone. Give NOISE too.")


def _common_noises(observations: Observations, settings: Settings) -> list[float | None]:
    """For each class of observations; None if it is to be fitted."""
    count, saved = len(observations.columns.class_names), settings.model
    noises = [_common_noise(observations, settings), *settings.other_noises, *[None] * count][
        :count
    ]
    for index, kept in enumerate(saved.other_noises[: count - 1] if saved else (), 1):
        noises[index] = kept if noises[index] is None else noises[index]
    present = np.bincount(observations.classes(), minlength=count) > 0
    return [noise if used else noise or 0.0 for noise, used in zip(noises, present)]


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
        "noise": None if None in _common_noises(observations, settings) else 0,
    }
    for name, value in settings.given_for(observations.columns).items():
        statistics[name.replace("_", " ")] = value
    if observations.columns.coupling == "fields":
        statistics["correlations between the fields"] = None
    if shares_noise(observations, settings):
        statistics["shared part of the noise"] = settings.noise_correlation
    if settings.anisotropic:
        statistics.update({"minor length": settings.minor_length, "bearing": settings.bearing})
    return [name for name, value in statistics.items() if value is None]

"""Settling the model: from the settings, a saved model, and a fit of what is still open."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from . import wording
from .arrays import Array
from .errors import InterpolationError
from .fitting.power import fit_power
from .fitting.sample import Sample
from .fitting.search import fit
from .geometry import Geometry, Sphere
from .model import Component, Model
from .monitor import Monitor
from .noise import SharedNoise
from .places import Observations, Places
from .settings import Settings
from .sites import Sites
from .transform import POWERS, Transform
from .trend import Trend


@dataclass(frozen=True)
class Mean:
    """The first guess, and the trend that is estimated on top of it."""

    background: float | str | None  # as in `Model`
    trend: Trend
    transform: Transform = field(default_factory=Transform)

    def first_guess(self, places: Places) -> Array:
        """Transformed; NaN where it cannot be."""
        if self.background is None:
            return np.zeros(len(places))
        guess = places.background
        if guess is None:
            guess = np.full(len(places.operator.points), self.background, dtype=float)
        return places.operator.apply(self.transform.forward(guess))

    def innovations(self, observations: Observations) -> Array:
        return self.transform.forward(observations.values) - self.first_guess(observations.places)

    def own_noise(self, observations: Observations) -> Array | None:
        own = observations.own_noise
        return None if own is None else self.transform.forward_error(observations.values, own)

    def noise_variances(self, observations: Observations, common: float) -> Array:
        own = self.own_noise(observations)
        alone = observations.own_noise_only
        variances = np.full(len(observations), common**2) if alone is None else ~alone * common**2
        return variances + (0 if own is None else own**2)


def choose_mean(
    observations: Observations, geometry: Geometry, settings: Settings, monitor: Monitor
) -> Mean:
    saved = settings.model
    background: float | str | None = settings.background_value
    if observations.places.background is not None:
        if background is not None:
            raise InterpolationError(
                "BACKGROUND and BACKGROUND_VALUE are both given. Keep one first guess."
            )
        background = observations.background_name
    kind = settings.trend
    if saved is not None:
        if background is None and not isinstance(saved.background, str):
            background = saved.background
        if (background is None) == (saved.background is None):
            kind = kind or saved.trend
        _compare_means(saved, observations, monitor)
    kind = kind or ("constant" if background is None else "none")
    return Mean(background, Trend(kind, observations, geometry))


def _compare_means(saved: Model, observations: Observations, monitor: Monitor) -> None:
    lacking = []
    if isinstance(saved.background, str) and observations.places.background is None:
        lacking.append(f'the BACKGROUND "{saved.background}"')
    if len(saved.covariates) > len(observations.covariate_names):
        lacking.append("the COVARIATES " + ", ".join(f'"{name}"' for name in saved.covariates))
    if lacking:
        monitor.warn(
            f"The MODEL was fitted with {' and '.join(lacking)}. Without the same here, its "
            "errors are likely too small."
        )


def with_transform(
    mean: Mean, observations: Observations, sites: Sites, settings: Settings, monitor: Monitor
) -> Mean:
    saved, name = settings.model, settings.transform
    if (
        saved is not None
        and name is not None
        and (saved.power is None or POWERS[name] not in (None, saved.power))
    ):
        raise InterpolationError(
            f"TRANSFORM is the {name}, but the MODEL's statistics are for another: "
            f"{Transform(saved.power).label}. Leave TRANSFORM at none, or fit a new model."
        )
    power = saved.power if saved is not None else POWERS.get(name or "")
    is_open = saved is None and name == "box-cox"
    if observations.places.operator.sums is not None:
        refuse_transform(settings, "observed averages")
    _require_transformable(
        replace(mean, transform=Transform(0.0 if is_open else power)), observations
    )
    if is_open:
        if settings.signal is not None or settings.noise:
            raise InterpolationError(
                "SIGNAL and NOISE are in the transformed unit, which a fitted Box-Cox TRANSFORM leaves "
                "open. Leave them empty, or choose the logarithm or the square root."
            )

        def sample_for(trial: float) -> Sample:
            values = replace(mean, transform=Transform(trial)).innovations(observations)
            return Sample.of(sites, values, None, mean.trend.geometry)

        logarithms = sites.total(np.log(observations.values)) / np.bincount(sites.of_row)
        power = fit_power(sample_for, logarithms, monitor)
    return replace(mean, transform=Transform(power))


def refuse_transform(settings: Settings, what: str) -> None:
    if settings.transform or (settings.model and settings.model.power is not None):
        raise InterpolationError(
            f"A TRANSFORM, given or in the MODEL, cannot go with {what}, which must be linear in the field. "
            "Leave it at none."
        )


def _require_transformable(mean: Mean, observations: Observations) -> None:
    if mean.transform.power is None:
        return
    needs = "above zero" if mean.transform.power == 0 else "of zero or more"
    refused = np.flatnonzero(~mean.transform.accepts(observations.values))
    if len(refused):
        raise InterpolationError(
            f'This TRANSFORM needs values {needs}, but "{observations.field}" has '
            f"{observations.listing(refused)}. Choose another TRANSFORM (the square root takes zero), "
            "or correct those rows."
        )
    refused = np.flatnonzero(np.isnan(mean.first_guess(observations.places)))
    if len(refused):
        raise InterpolationError(
            f"This TRANSFORM needs a BACKGROUND or BACKGROUND_VALUE {needs}, which it is not at row "
            f"{observations.row_numbers()[refused[0]]}. Change the one or the other."
        )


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


def describe_mean(mean: Mean, estimated: str) -> str:
    parts = []
    if isinstance(mean.background, str):
        parts.append(f'the first guess "{mean.background}"')
    elif mean.background is not None:
        parts.append(f"the first guess {wording.number(mean.background, 6)}")
    if estimated:
        parts.append(f"{estimated}, estimated from the data (that uncertainty is in the error)")
    return " plus ".join(parts) or "zero"

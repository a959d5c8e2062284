"""Settling the transform, from the settings, a saved model or a fit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.first_guess import Mean
from ..model.sites import Sites
from ..model.specification import Settings
from ..model.transform import POWERS, Transform
from ..space.places import Observations
from ..support.errors import InterpolationError
from ..support.monitor import Monitor
from .power import fit_power
from .sample import Sample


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
            return Sample.of(sites, values, values * np.nan, mean.trend.geometry, observations)

        logarithms = sites.total(np.log(observations.values)) / np.bincount(sites.of_row)
        power = fit_power(sample_for, logarithms, monitor)
    return replace(mean, transform=Transform(power))


def refuse_transform(settings: Settings, what: str) -> Settings:
    """Return settings under which no advice proposes one."""
    if settings.transform or (settings.model and settings.model.power is not None):
        raise InterpolationError(
            f"A TRANSFORM, given or in the MODEL, cannot go with {what}, which must be linear in the field. "
            "Leave it at none."
        )
    return replace(settings, lacking=(*settings.lacking, "TRANSFORM"))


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

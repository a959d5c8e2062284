"""Whether given statistics and saved models suit what is being analysed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..covariance.families import FAMILIES
from ..fitting.sample import short_spacing
from ..space.columns import AXES, FLOWS, Columns
from ..space.geometry import Geometry, Sphere, span
from ..support.arrays import Array
from ..support.errors import InterpolationError
from ..support.monitor import Monitor
from ..support.wording import distance, listed
from .model import Component, Model
from .specification import Settings

_FURTHER = {*(f"{axis}_scale" for axis in AXES), "divergent_share", "ageostrophic_ratio"}


def given_families(settings: Settings) -> list[str]:
    saved = [part.family for part in settings.model.components] if settings.model else []
    return [settings.family] if settings.family else saved


def require_suitable(settings: Settings, columns: Columns, geometry: Geometry) -> None:
    dimensions = 2 + isinstance(geometry, Sphere) + len(columns.axes)
    for family in (FAMILIES[key] for key in given_families(settings)):
        if columns.uses_gradients and not family.derivatives:
            raise InterpolationError(
                f"The {family.label} COVARIANCE is too rough to have a gradient, which this flow is. "
                "Choose a Matérn or the Gaussian"
                + ", or the independent FLOW" * (columns.coupling in FLOWS)
                + "."
            )
        if not family.valid_in_any_dimension and (dimensions > 3 or "length" in columns.names):
            raise InterpolationError(
                f"The {family.label} COVARIANCE is not valid with LENGTH_RASTER, nor in over three "
                "dimensions, as time, depth or ELEVATION make here. Choose the exponential."
            )


def _subject(coupling: str | None) -> str:
    named = {
        None: "one field",
        "fields": "several fields",
        "geostrophic": "heights with velocities",
    }
    return named.get(coupling, f"a flow of the {coupling} kind")


def adapted(
    saved: Model, settings: Settings, columns: Columns, geometry: Geometry, monitor: Monitor
) -> tuple[Component, ...]:
    """The saved components, with what is given beside them."""
    _require_same_subject(saved, settings, columns)
    # The unit of a series is hours, or its field's name in brackets.
    subjects = [
        "series" if unit == "hours" or unit.startswith("(") else "map"
        for unit in (saved.length_unit, geometry.unit)
    ]
    if subjects[0] != subjects[1]:
        raise InterpolationError(
            f"The MODEL is of a {subjects[0]}, but this is a {subjects[1]}. Leave MODEL empty."
        )
    if saved.length_unit != geometry.unit:
        monitor.warn(
            f"The MODEL's lengths are in {saved.length_unit}, and these positions in {geometry.unit}. "
            "They are taken to be the same."
        )
    unused = dict.fromkeys(_FURTHER - settings.given_for(columns).keys())
    parts = tuple(replace(part, **unused) for part in settings.override(saved))
    for name, given in settings.given_for(columns).items():
        stored = [getattr(part, name) for part in parts]
        if given is None and None in stored:
            raise InterpolationError(
                f"The MODEL has no {name.replace('_', ' ')}. Give {name.upper()}, or fit a new model."
            )
        if given is not None:
            # Like LENGTH, a scale keeps the proportions of two components.
            main = getattr(max(parts, key=lambda part: part.signal), name)
            alike = not name.endswith("_scale") or None in stored
            values = [given if alike else given * each / main for each in stored]
            parts = tuple(replace(part, **{name: value}) for part, value in zip(parts, values))
    return parts


def _require_same_subject(saved: Model, settings: Settings, columns: Columns) -> None:
    pair = {saved.coupling, columns.coupling}
    if len(pair) > 1 and not (pair <= set(FLOWS[1:]) or pair == {None, "geostrophic"}):
        raise InterpolationError(
            f"The MODEL is of {_subject(saved.coupling)}, but this analysis is of "
            f"{_subject(columns.coupling)}. Give a MODEL that this algorithm wrote, or none."
        )
    if (
        columns.coupling == "geostrophic"
        and not saved.other_noises
        and None in settings.other_noises
    ):
        raise InterpolationError("The MODEL is of heights alone. Give VELOCITY_NOISE too.")
    if columns.coupling == "fields":
        names, stored = (
            [each.casefold() for each in both] for both in (columns.quantities, saved.classes)
        )
        if names != stored:
            raise InterpolationError(
                f"The MODEL is of the fields {listed(list(saved.classes))}. Give those FIELDS, in that order."
            )
        if settings.signal is not None:
            raise InterpolationError(
                "SIGNAL cannot go with a MODEL of several fields. Leave one empty."
            )


def warn_of_unit(
    name: str, parts: Sequence[Component], positions: Array, geometry: Geometry, monitor: Monitor
) -> None:
    """A given length that is out of all proportion to the sites is mostly in another unit."""
    length, extent = max(max(part.length, part.across) for part in parts), span(positions)
    words = f"{name} is {distance(length, geometry.unit)}"
    if 0 < 300 * extent < length:
        monitor.warn(
            f"{words}, but the sites span only {distance(extent, geometry.unit)}, so the map is all "
            "but flat. "
            + (
                "Check its unit, and INPUT_CRS."
                if geometry.unit == "m"
                else "It is in the unit of the positions; if those are degrees, give INPUT_CRS."
            )
        )
    # Only then is it worth finding the neighbours.
    elif 10 * length < extent / np.sqrt(len(positions)):
        spacing = short_spacing(np.unique(positions, axis=0))
        if 10 * length < spacing:
            monitor.warn(
                f"{words}, but even close sites are {distance(spacing, geometry.unit)} apart, so "
                "the map is flat between them. "
                + (
                    "LENGTH is in metres, not degrees or kilometres; one degree is about 111,000 m."
                    if geometry.unit == "m"
                    else "Check its unit."
                )
            )

"""Several quantities at each site, as observations of one analysis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Callable

import numpy as np

from ..engine.space.columns import Columns
from ..engine.space.places import Observations, Places
from ..engine.support.arrays import Array
from ..engine.support.errors import InterpolationError
from ..engine.support.monitor import Monitor
from ..engine.support.wording import listed
from ..parameters.arguments import Arguments
from .reading import Reading
from .survey import Survey, read_input

# Shared parameters that have no meaning with several quantities.
OF_ONE_FIELD = (
    "NOISE_GROUP_FIELD", "NOISE_LENGTH", "NOISE_CORRELATION", "AVERAGES", "AVERAGES_FIELD",
    "AVERAGES_NOISE", "SIGNAL_RASTER",
)  # fmt: skip


def read_quantities(
    arguments: Arguments, fields: Sequence[tuple[str, str]], monitor: Monitor
) -> tuple[Reading, list[str], list[Array]]:
    """From each parameter and the field that it names: the fields' true names, and their numbers."""
    names = [arguments["INPUT"].require(field, parameter) for parameter, field in fields]
    for index, name in enumerate(names):
        if name in names[:index]:
            parameters = list(dict.fromkeys([fields[names.index(name)][0], fields[index][0]]))
            raise InterpolationError(
                f'"{name}" is given twice, in {listed(parameters)}. Choose different fields.'
            )
    reading = read_input(arguments, monitor, names)
    if reading.points.shapes:
        raise InterpolationError(
            "INPUT must be points here, not lines or polygons. Use their centroids."
        )
    return reading, names, [reading.points.numbers(name) for name in names]


def require_any(reading: Reading, names: Sequence[str], values: Sequence[Array]) -> None:
    quoted = " or ".join(f'"{name}"' for name in names)
    reading.require(
        np.fmax.reduce(values), f"no usable number in {quoted}", "Choose fields that hold numbers."
    )


def with_quantities(
    survey: Survey,
    columns: Columns,
    bands: Callable[[Places], Sequence[Places]],
    values: Sequence[Array],
    field: str,
) -> Survey:
    """`bands` gives the places of each quantity, and `values` its numbers by point, NaN if unobserved."""
    base, parts, taken = replace(survey.observations, columns=columns, field=field), [], []
    for places, numbers in zip(bands(base.places), values):
        numbers = numbers[survey.used]
        taken.append(np.flatnonzero(np.isfinite(numbers) & places.known()))
        parts.append(replace(base, places=places, values=numbers).take(taken[-1]))
    rows = np.concatenate(taken)
    return replace(
        survey,
        observations=reduce(Observations.then, parts),
        used=survey.used[rows],
        x=survey.x[rows],
        y=survey.y[rows],
        pictured=lambda places: bands(places)[0],
    )

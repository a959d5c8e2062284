"""A script's arrays, checked and turned into the engine's places and observations."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..model import Observations, Specification
from ..space import (
    Operator,
    Places,
    Plane,
    Shape,
    Sphere,
    Surroundings,
    observed_nodes,
    supports_of,
)
from ..support import (
    Array,
    InterpolationError,
    Monitor,
    counted,
    listed,
    require_choice,
    require_deviation,
)
from ..variables import FLOWS, KINDS, Domain, Fields, Flow, NonDivergentFlow, Variables, flow_of

MONITOR = Monitor(
    info=logging.getLogger("optimal_interpolation").info,
    warn=lambda message: warnings.warn(message, stacklevel=2),
)


def as_numbers(name: str, given: Any) -> Array:
    try:
        return np.ma.filled(np.ma.asarray(given, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise InterpolationError(f"{name} must hold numbers: {error}.") from error


def shaped(name: str, given: Any, shape: tuple[int, ...]) -> Array:
    """Return an array of this shape, from such an array or from one number."""
    numbers = as_numbers(name, given)
    if numbers.ndim and numbers.shape != shape:
        raise InterpolationError(f"{name} has shape {numbers.shape}; it must have shape {shape}.")
    return np.broadcast_to(numbers, shape)


def flat(name: str, given: Any, shape: tuple[int, ...]) -> Array:
    return shaped(name, given, shape).flatten()


def as_number(name: str, given: Any) -> float | None:
    return None if given is None else float(shaped(name, given, ()))


def as_axis(name: str, given: Any) -> Array:
    axis = as_numbers(name, given)
    steps = np.diff(axis.ravel())
    if axis.ndim != 1 or not np.allclose(steps, steps[:1], rtol=1e-6, atol=0):
        raise InterpolationError(
            f"{name} must be an evenly spaced axis. For other points, use at()."
        )
    return axis


def as_levels(**given: Any) -> dict[str, Array]:
    """Return the times and depths that are given, with dates as hours since 1970."""
    found = {}
    for axis, values in given.items():
        if values is not None:
            dates = np.asarray(values)
            if dates.dtype.kind in "MOU" and axis == "time":
                try:
                    dates = dates.astype("datetime64[ms]")
                except (TypeError, ValueError) as error:
                    raise InterpolationError(f"time must hold dates or hours: {error}.") from error
                values = (dates - np.datetime64(0, "ms")) / np.timedelta64(1, "h")
            found[axis] = as_numbers(axis, values)
    return found


def as_shapes(given: Any) -> dict[int, Shape]:
    """Return lines and polygons, from GeoJSON geometries or objects that have `__geo_interface__`."""
    shapes = {}
    for index, each in enumerate(given):
        geometry = getattr(each, "__geo_interface__", each)
        kind = geometry.get("type", "") if isinstance(geometry, Mapping) else ""
        single = kind.removeprefix("Multi")
        if single not in ("LineString", "Polygon") or not geometry.get("coordinates"):
            raise InterpolationError(
                f"Shape {index} is no line or polygon. Give a list of GeoJSON or shapely geometries."
            )
        parts = geometry["coordinates"] if kind != single else [geometry["coordinates"]]
        parts = parts if single == "Polygon" else [[path] for path in parts]
        paths = [[as_numbers("A shape", path)[:, :2] for path in part] for part in parts]
        shapes[index] = Shape(paths, single == "Polygon")
    return shapes


def plain_places(
    operator: Operator, shape: tuple[int, ...], background: Any, covariates: Sequence[Any]
) -> Places:
    columns = [flat("a covariate", each, shape) for each in covariates]
    return Places(
        operator,
        None if background is None else flat("background", background, shape),
        np.column_stack(columns) if columns else None,
    )


def choose_kind(
    values: Any, key: str | None, share: float | None, given: Specification
) -> Variables:
    """Return the variables that `values` and the keyword `variables` name."""
    require_choice("variables", key, ("flow", *KINDS))
    is_flow = key == "flow" or key in FLOWS
    if share is not None and not is_flow:
        raise InterpolationError("divergent_share would have no effect without a flow.")
    if not isinstance(values, Mapping):
        if key:
            raise InterpolationError("With variables, give values as a dict of arrays by quantity.")
        return Variables()
    variables = KINDS[key or Fields.key].named(list(values)) if not is_flow else Flow()
    for name in values:
        require_choice("A key of values", name, variables.quantities)
    if not is_flow:
        return variables
    saved = given.saved.variables if given.saved else None
    kind = flow_of(key if key in FLOWS else None, share, saved, given.is_rough)
    return kind(streamfunction=kind in (Flow, NonDivergentFlow))


def read_observations(
    x: Any,
    y: Any,
    values: Any,
    variables: Variables,
    lonlat: bool,
    levels: Mapping[str, Array],
    own_noise: Any,
    background: Any,
    covariates: Sequence[Any],
) -> Observations:
    """Return an observation for each value, in order, even those that have a NaN."""
    arrays = values if isinstance(values, Mapping) else {"value": values}
    shape = as_numbers("values", next(iter(arrays.values()), ())).shape
    x, y = flat("x", x, shape), flat("y", y, shape)
    noise = None if own_noise is None else flat("noise", own_noise, shape)
    if noise is not None and ((noise < 0).any() or isinstance(variables, Fields)):
        raise InterpolationError(
            "An array of noise holds standard deviations, never negative, and is not for several fields."
        )
    located = np.isfinite(x + y)
    if lonlat and (np.abs(y[located]) > 90).any():
        raise InterpolationError("y holds latitudes beyond 90°. Are x and y swapped?")
    geometry = Sphere.around(x[located], y[located]) if lonlat and located.any() else Plane()
    guesses = background if isinstance(background, Mapping) else {"value": background}
    if background is not None and set(guesses) != set(arrays):
        raise InterpolationError(
            "Give background as one number, or as arrays with the keys of values."
        )
    names = tuple(f"covariate {index + 1}" for index in range(len(covariates)))
    places = plain_places(Operator(geometry.place(x, y)), shape, None, covariates)
    base = Observations(Domain(geometry), places, np.zeros(len(x)), noise, covariate_names=names)
    if levels:
        if variables.least_derivatives or variables.alternatives():
            raise InterpolationError(f"time and depth cannot go with {variables.subject}.")
        base = base.with_axes(**{axis: flat(axis, each, shape) for axis, each in levels.items()})
    numbers = {name: flat("values", each, shape) for name, each in arrays.items()}
    found = base.of_quantities(variables, numbers, Surroundings(geometry))
    if background is None:
        return found
    guess = np.concatenate([flat("background", guesses[name], shape) for name in arrays])
    return replace(found, places=replace(found.places, background=guess))


def with_averages(
    observations: Observations, averages: Sequence[tuple[Any, float]], noise: float | None
) -> Observations:
    """Return the observations, followed by averages over lines and polygons."""
    places, domain = observations.places, observations.domain
    if domain.columns.count or places.background is not None or places.covariates is not None:
        raise InterpolationError(
            "averages go with one field, without time, depth, covariates or an array of background."
        )
    shapes = as_shapes([shape for shape, _ in averages])
    x, nodes = np.zeros(len(shapes)), observed_nodes(shapes)
    operator, _, _ = supports_of(x, x, shapes, domain.geometry.place, nodes, MONITOR)
    values = as_numbers("averages", [value for _, value in averages])
    whole = None if noise is None else np.full(len(x), require_deviation("averages_noise", noise))
    if whole is None and observations.own_noise is not None:
        raise InterpolationError("With an array of noise, give averages_noise too.")
    rows = len(observations) + np.arange(len(shapes))
    return observations.then(
        Observations(domain, Places(operator), values, None, rows=rows, whole_noise=whole)
    )


def with_sides(observations: Observations, censored: Any) -> Observations:
    """Return the observations, with those marked whose values are only limits."""
    sides = as_numbers("censored", censored).ravel()
    is_valid = len(sides) == len(observations) and np.isin(sides, (-1, 0, 1)).all()
    if not is_valid or observations.domain.columns.quantities or np.asarray(censored).dtype == bool:
        raise InterpolationError(
            "censored is for one field. It holds −1 for each value that the truth is below, 1 for "
            "each that it is above, and 0 for the rest."
        )
    return replace(observations, sides=sides.astype(int)) if sides.any() else observations


def usable_rows(observations: Observations, is_sparse: bool) -> Array:
    """Mark those without a NaN. Among several quantities a missing value is usual, and goes unsaid."""
    has_value, noise = np.isfinite(observations.values), observations.own_noise
    usable = has_value & observations.places.known() & (noise is None or np.isfinite(noise))
    if lost := int((~usable & (has_value | (not is_sparse))).sum()):
        MONITOR.warn(f"Left out {counted(lost, 'observation')} with a NaN.")
    if not usable.any():
        raise InterpolationError("There are no observations to map.")
    return usable


def class_noises(noise: Any, variables: Variables) -> tuple[float | None, ...]:
    if not isinstance(noise, Mapping):
        if noise is not None and variables.columns:
            raise InterpolationError(f"Give noise as a dict of {listed(variables.classes)}.")
        return (as_number("noise", noise),) * len(variables.classes)
    for name in noise:
        require_choice("A key of noise", name, variables.classes)
    return tuple(as_number("noise", noise.get(name)) for name in variables.classes)

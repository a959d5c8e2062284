"""The time and the depth of each band of a raster, from NetCDF, GRIB, descriptions or metadata."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...engine.support import InterpolationError
from ..tables.axis import Axis
from ..tables.cells.cf_times import cf_hours
from ..tables.cells.level_units import HOUR, unit_spelled
from ..tables.cells.numbers import to_numbers
from ..tables.cells.times import to_times
from ..tables.column_levels import column_levels
from .netcdf import ASSUMED_UNIT

Tags = Mapping[str, str]
_DIMENSION = "netcdf_dim_"
_VERTICAL = re.compile(r"z|(depth|height|alt|elev|p?lev|pres|isobaric).*|.*_pressure")
_KEYS = {
    "time": ("time", "datetime", "date", "valid_time", "timestamp", "stdtime"),
    "depth": ("depth", "height", "pressure", "level", "stdz"),
}
_NUMBER = r"([-+]?\d*\.?\d+(?:e[-+]?\d+)?)"
_GRIB_LEVEL = re.compile(_NUMBER + r"\[(\w+)\] (\w+)")
_QUANTITY = re.compile(_NUMBER + r" ?([a-z]*)")
_NAMED = re.compile(r"(time|depth|height|pressure)[ =:_]+(.+)")
# The last dates that Python can print, in hours from 1970.
_EARLIEST, _LATEST = -1.7e7, 7e7


def read_band_axes(dataset: Any) -> dict[str, Axis]:
    """Return the axes along which the bands differ, if they tell every band from the others."""
    bands = [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]
    tags = [_lowered(band.GetMetadata()) for band in bands]
    texts = [band.GetDescription().strip().lower() for band in bands]
    for source in (
        _of_netcdf(tags, _lowered(dataset.GetMetadata())),
        _of_grib(tags, texts),
        _of_metadata(tags),
        _of_descriptions(texts),
        _of_names(texts),
    ):
        axes = {each.name: each for each in source if each and _is_usable(each)}
        distinct = set(zip(*(each.values for each in axes.values())))
        complete = np.prod([len(set(each.values)) for each in axes.values()])
        if len(distinct) == complete == len(bands):
            return axes
    return {}


def _lowered(tags: Tags | None) -> Tags:
    return {key.lower(): text.strip() for key, text in (tags or {}).items()}


def _is_usable(axis: Axis) -> bool:
    low, high = axis.values.min(), axis.values.max()
    limits = (_EARLIEST, _LATEST) if axis.are_dates else (-np.inf, np.inf)
    return bool(limits[0] < low < high < limits[1])


def _of_netcdf(tags: Sequence[Tags], file: Tags) -> Iterator[Axis]:
    """Yield the axes in the bands' NetCDF tags, which GDAL also keeps in a translated GeoTIFF."""
    for key in (each for each in tags[0] if each.startswith(_DIMENSION)):
        name = key[len(_DIMENSION) :]
        values = to_numbers([each.get(key) for each in tags])
        own = {k.partition("#")[2]: text for k, text in file.items() if k.startswith(f"{name}#")}
        units = own.get("units", "")
        stated = "" if own.get("comment") == ASSUMED_UNIT else units
        # Without a variable of its own, a dimension only counts its bands.
        if not own or not np.isfinite(values).all():
            continue
        if " since " in units.lower():
            hours = cf_hours(values, units, own.get("calendar", ""))
            if hours is not None:
                yield Axis("time", hours, True, name, HOUR)
        elif own.get("axis") == "Z" or "positive" in own or _VERTICAL.fullmatch(name):
            # Model levels and sigma coordinates are no depths.
            if unit_spelled(units, "depth") or not (units or "formula_terms" in own):
                yield Axis("depth", values, False, name, unit_spelled(stated, "depth"))
        elif units != "m" and unit_spelled(units, "time"):
            yield Axis("time", values, False, name, unit_spelled(stated, "time"))


def _of_grib(tags: Sequence[Tags], texts: Sequence[str]) -> Iterator[Axis]:
    if "grib_valid_time" not in tags[0] or len({each.get("grib_element") for each in tags}) > 1:
        return
    seconds = to_numbers([each.get("grib_valid_time", "").partition(" ")[0] for each in tags])
    yield Axis("time", seconds / 3600, True, "valid time", HOUR)
    levels = [found for found in map(_GRIB_LEVEL.match, texts) if found]
    is_one_kind = len(levels) == len(texts) and len({each.group(2, 3) for each in levels}) == 1
    if is_one_kind and (unit := unit_spelled(levels[0][2], "depth")):
        yield Axis("depth", np.array([float(each[1]) for each in levels]), False, "level", unit)


def _of_metadata(tags: Sequence[Tags]) -> Iterator[Axis | None]:
    for axis, keys in _KEYS.items():
        if key := next((each for each in keys if each in tags[0]), None):
            yield _of_texts(axis, [each.get(key, "").lower() for each in tags])


def _of_descriptions(texts: Sequence[str]) -> Iterator[Axis | None]:
    """Yield the axes in band names as oi:slices writes them: "2024-02-01T12:00:00Z, depth 10"."""
    for parts in zip(*(text.split(", ") for text in texts)):
        named = [found for found in map(_NAMED.fullmatch, parts) if found]
        if len(named) == len(parts):
            axis = "time" if named[0][1] == "time" else "depth"
            yield _of_texts(axis, [each[2] for each in named])
        elif (found := _of_texts("time", parts)) and found.are_dates:
            yield found


def _of_names(texts: Sequence[str]) -> Iterator[Axis]:
    """Yield the axis in names such as sst_2024-02-01 or "10 m". "Band 2" has no unit, so gives none."""
    try:
        axis = column_levels(texts, None, None, None)[1]
    except InterpolationError:
        return
    if axis.unit:
        yield axis


def _of_texts(axis: str, texts: Sequence[str]) -> Axis | None:
    if axis == "time":
        try:
            times = to_times(texts, None, "")
        except InterpolationError:  # the day cannot be told from the month
            return None
        if times.are_dates:
            return Axis(axis, times.hours, True, axis, HOUR)
    found = [each for each in map(_QUANTITY.fullmatch, texts) if each]
    if len(found) < len(texts) or len({each[2] for each in found}) > 1:
        return None
    values = np.array([float(each[1]) for each in found])
    return Axis(axis, values, False, axis, unit_spelled(found[0][2], axis))

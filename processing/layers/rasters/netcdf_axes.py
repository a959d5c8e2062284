"""The horizontal coordinate axes of a NetCDF variable."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from osgeo import gdal

from ...engine.support import Array
from ..tables.cells.names import EASTINGS, LATITUDES, LONGITUDES, NORTHINGS, key_of

# In cells. Gaussian latitudes stray by half as much, and pass for even.
_TOLERATED_STRAY = 0.02


@dataclass(frozen=True)
class Axes:
    """The coordinates of the cell centres, in the file's order."""

    x: Array
    y: Array
    unit: str
    in_degrees: bool  # of longitude and latitude
    transposed: bool  # whether y runs along the file's rows

    @property
    def are_even(self) -> bool:
        return _is_even(self.x) and _is_even(self.y)


def read_axes(dataset: Any) -> Axes | None:
    """Return the axes of a raster, or None unless it is NetCDF with steady x and y axes."""
    if dataset.GetDriver().ShortName != "netCDF":
        return None
    try:
        return _read_axes(dataset)
    except RuntimeError:
        return None


def _read_axes(dataset: Any) -> Axes | None:
    files = dataset.GetFileList()
    whole = files and gdal.OpenEx(files[0], gdal.OF_MULTIDIM_RASTER)
    # A variable in a group has its path only in the source's name.
    in_group = re.search(r':"?(/[^:"]+)"?$', dataset.GetDescription().partition(":")[2])
    name = in_group[1] if in_group else dataset.GetRasterBand(1).GetMetadataItem("NETCDF_VARNAME")
    variable = (
        whole and name and whole.GetRootGroup().OpenMDArrayFromFullname(f"/{name.strip('/')}")
    )
    if not variable:
        return None
    dimensions = variable.GetDimensions()[-2:]
    directions = "".join(map(_direction, dimensions))
    if directions not in ("yx", "xy"):
        return None
    by_direction = dict(zip(directions, (each.GetIndexingVariable() for each in dimensions)))
    x, y = (_values(by_direction[each]) for each in "xy")
    unit = by_direction["x"].GetUnit().lower()
    # The unit alone does not tell: GDAL labels as degrees whatever it writes without a CRS.
    in_degrees = bool(re.fullmatch("degrees?_?e(ast)?", unit)) and np.abs(y).max() <= 90
    if in_degrees:
        x = x - 360 * np.append(0, np.cumsum(np.round(np.diff(x) / 360)))
    if not (_is_steady(x) and _is_steady(y)):
        return None
    return Axes(x, y, unit, in_degrees, transposed=directions == "xy")


def _direction(dimension: Any) -> str:
    if dimension.GetIndexingVariable() is None:
        return ""
    kind = dimension.GetType()
    key = key_of(dimension.GetName())
    if kind == gdal.DIM_TYPE_HORIZONTAL_X or key in LONGITUDES + EASTINGS:
        return "x"
    return "y" if kind == gdal.DIM_TYPE_HORIZONTAL_Y or key in LATITUDES + NORTHINGS else ""


def _values(axis: Any) -> Array:
    raw = axis.Read(buffer_datatype=gdal.ExtendedDataType.Create(gdal.GDT_Float64))
    return np.frombuffer(raw, float) * (axis.GetScale() or 1.0) + (axis.GetOffset() or 0.0)


def _is_steady(values: Array) -> bool:
    steps = np.diff(values)
    return len(steps) > 0 and bool((steps > 0).all() or (steps < 0).all())


def _is_even(values: Array) -> bool:
    even, step = np.linspace(values[0], values[-1], len(values), retstep=True)
    rounding = np.finfo(np.float32).eps * np.abs(values).max()
    return bool(np.abs(values - even).max() <= _TOLERATED_STRAY * abs(step) + rounding)

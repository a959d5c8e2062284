"""A finished GeoTIFF as a CF NetCDF file, whose bands become further dimensions."""

from __future__ import annotations

import math
import re
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ...engine.space import Grid, blocks
from ...engine.support import Array, InterpolationError, Monitor
from ..gdal_failures import close_dataset, made
from .disk_room import require_room
from .grid_mapping import grid_mapping

ASSUMED_UNIT = "The unit is assumed: the observations do not state theirs."
_CHUNK_SIDE = 256
_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "US_survey_foot": 1200 / 3937}


@dataclass(frozen=True)
class Dimension:
    name: str
    values: Sequence[float]
    attributes: Mapping[str, str]

    @property
    def order(self) -> Array:
        """The indexes of the values as they are written: CF wants them to rise or fall steadily."""
        if (np.diff(self.values) < 0).all():
            return np.arange(len(self.values))
        return np.argsort(self.values)


def require_netcdf(grid: Grid, output: str) -> None:
    if gdal.GetDriverByName("netCDF") is None:
        raise InterpolationError(
            f"This GDAL cannot write NetCDF. End the name of {output} in .tif."
        )
    if grid.transform[2] or grid.transform[4] or grid.transform[5] > 0:
        raise InterpolationError(
            f"NetCDF needs a north-up grid, which TEMPLATE is not. End the name of {output} in .tif."
        )


def band_order(dimensions: Sequence[Dimension]) -> list[int]:
    """Return the GeoTIFF's band numbers in the order in which NetCDF holds them."""
    numbers = np.arange(math.prod(len(each.values) for each in dimensions)) + 1
    numbers = numbers.reshape([len(each.values) for each in dimensions])
    return [int(band) for band in numbers[np.ix_(*(each.order for each in dimensions))].flat]


def convert_to_netcdf(
    source: Path,
    path: Path,
    title: str,
    attributes: Mapping[str, str],
    dimensions: Sequence[Dimension],
    monitor: Monitor,
) -> None:
    """Write the GeoTIFF `source` as CF NetCDF at `path`, and delete it.

    `attributes` are the variable's. The last dimension changes fastest from band to band.
    """
    try:
        _write(gdal.Open(str(source)), path, title, attributes, dimensions, monitor)
    except (RuntimeError, OSError, InterpolationError) as error:
        # Its frames hold both files open, and Windows cannot delete an open file.
        traceback.clear_frames(error.__traceback__)
        if isinstance(error, RuntimeError):
            raise OSError(str(error)) from error
        raise
    source.unlink()


def _write(
    raster: Any,
    path: Path,
    title: str,
    attributes: Mapping[str, str],
    dimensions: Sequence[Dimension],
    monitor: Monitor,
) -> None:
    """Write through GDAL's multidimensional interface; its classic one garbles JSON and invents degrees."""
    # HDF5 cannot close a file whose last write failed, and some versions crash as they try.
    require_room(path, _largest_size(raster))
    file = made(
        gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path), [], ["CONVENTIONS=CF-1.8"])
    )
    _fill(file.GetRootGroup(), raster, title, attributes, dimensions, monitor)
    close_dataset(file)


def _largest_size(raster: Any) -> int:
    """Return the bytes that the file takes if nothing compresses, with indexes, axes and metadata."""
    rows, columns = raster.RasterYSize, raster.RasterXSize
    band = rows * columns * gdal.GetDataTypeSize(raster.GetRasterBand(1).DataType) // 8
    return int(raster.RasterCount * (1.1 * band + 1000) + 8 * (rows + columns) + 2_000_000)


def _fill(
    root: Any,
    raster: Any,
    title: str,
    attributes: Mapping[str, str],
    dimensions: Sequence[Dimension],
    monitor: Monitor,
) -> None:
    tags = {key: text for key, text in raster.GetMetadata().items() if key.startswith("OI_")}
    history = f"{datetime.now(timezone.utc):%Y-%m-%dT%H:%M:%SZ} Optimal Interpolation for QGIS"
    # Without its version, GDAL would take the GeoTransform to mean that the rows run southwards.
    version = gdal.VersionInfo("--version")
    _describe(root, {"title": title, "history": history, "GDAL": version, **tags})
    mapping = grid_mapping(raster.GetSpatialRef()) if raster.GetSpatialRef() else {}
    axes = [_write_axis(root, each) for each in (*dimensions, *_horizontal(raster, mapping))]
    chunk = [1] * len(dimensions) + [min(each.GetSize(), _CHUNK_SIDE) for each in axes[-2:]]
    variable = made(
        root.CreateMDArray(
            _variable_name(title, dimensions),
            axes,
            gdal.ExtendedDataType.Create(raster.GetRasterBand(1).DataType),
            ["COMPRESS=DEFLATE", "ZLEVEL=1", f"BLOCKSIZE={','.join(map(str, chunk))}"],
        )
    )
    variable.SetNoDataValueDouble(math.nan)
    _describe(variable, {"long_name": title, **attributes})
    if mapping:
        _write_crs(root, mapping, raster.GetGeoTransform())
        _describe(variable, {"grid_mapping": "crs"})
    slices = np.ndindex(*(len(each.values) for each in dimensions))
    for index, number in zip(slices, band_order(dimensions)):
        _copy_band(raster.GetRasterBand(number), variable, index, monitor)


def _write_crs(root: Any, mapping: Mapping[str, Any], transform: Sequence[float]) -> None:
    holder = made(root.CreateMDArray("crs", [], gdal.ExtendedDataType.Create(gdal.GDT_Int32)))
    # From this GDAL places a single row or column, whose axis has no step.
    _describe(holder, {**mapping, "GeoTransform": " ".join(map(repr, transform))})


def _horizontal(raster: Any, mapping: Mapping[str, Any]) -> list[Dimension]:
    """Return the y and x axes. Both rise, so the rows run from south to north."""
    west, width, _, north, _, height = raster.GetGeoTransform()
    x = (west + width * (np.arange(raster.RasterXSize) + 0.5)).tolist()
    y = (north + height * (np.arange(raster.RasterYSize) + 0.5)).tolist()[::-1]
    crs = raster.GetSpatialRef()
    if mapping.get("grid_mapping_name") == "rotated_latitude_longitude":
        return [
            _coordinate("rlat", y, "grid_latitude", units="degrees", axis="Y"),
            _coordinate("rlon", x, "grid_longitude", units="degrees", axis="X"),
        ]
    if crs and crs.IsGeographic():
        return [
            _coordinate("lat", y, "latitude", units="degrees_north", axis="Y"),
            _coordinate("lon", x, "longitude", units="degrees_east", axis="X"),
        ]
    unit = {"units": _length_unit(crs)} if crs else {"units": "m", "comment": ASSUMED_UNIT}
    return [
        _coordinate("y", y, "projection_y_coordinate", axis="Y", **unit),
        _coordinate("x", x, "projection_x_coordinate", axis="X", **unit),
    ]


def _coordinate(name: str, values: Sequence[float], role: str, **more: str) -> Dimension:
    return Dimension(name, values, {"standard_name": role, "long_name": role, **more})


def _length_unit(crs: Any) -> str:
    metres = crs.GetLinearUnits()
    named = (name for name, size in _METRES.items() if math.isclose(size, metres))
    return next(named, f"{metres!r} m")


def _variable_name(title: str, dimensions: Sequence[Dimension]) -> str:
    name = re.sub(r"[^A-Za-z0-9]+", "_", title).strip("_")
    taken = {"x", "y", "lon", "lat", "rlon", "rlat", "crs", *(each.name for each in dimensions)}
    return name if name[:1].isalpha() and name not in taken else f"value_{name}"


def _write_axis(root: Any, dimension: Dimension) -> Any:
    axis = made(root.CreateDimension(dimension.name, "", "", len(dimension.values)))
    double = gdal.ExtendedDataType.Create(gdal.GDT_Float64)
    coordinates = made(root.CreateMDArray(dimension.name, [axis], double))
    _describe(coordinates, dimension.attributes)
    coordinates.Write(np.array(dimension.values, float)[dimension.order].tobytes())
    return axis


def _copy_band(band: Any, variable: Any, index: tuple[int, ...], monitor: Monitor) -> None:
    for block in blocks(band.YSize, band.XSize, 4 * _CHUNK_SIDE):
        monitor.check()
        top = band.YSize - block.row - block.rows
        raw = made(band.ReadRaster(block.column, top, block.columns, block.rows))
        variable.Write(
            np.frombuffer(raw, np.uint8).reshape(block.rows, -1)[::-1].tobytes(),
            array_start_idx=[*index, block.row, block.column],
            count=[1] * len(index) + [block.rows, block.columns],
        )


def _describe(owner: Any, attributes: Mapping[str, Any]) -> None:
    for name, value in attributes.items():
        if isinstance(value, str):
            text = gdal.ExtendedDataType.CreateString()
            made(owner.CreateAttribute(name, [], text)).WriteString(value)
        else:
            numbers = np.array(value, float, ndmin=1).tolist()
            double = gdal.ExtendedDataType.Create(gdal.GDT_Float64)
            made(owner.CreateAttribute(name, [len(numbers)], double)).WriteDoubleArray(numbers)

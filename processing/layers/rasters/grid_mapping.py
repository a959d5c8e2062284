"""A CRS as the attributes of a CF grid mapping."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from osgeo import gdal


def grid_mapping(crs: Any) -> dict[str, Any]:
    """Return text, numbers and lists of numbers. A projection that CF lacks has only its WKT."""
    found: dict[str, Any] = {
        "long_name": "CRS definition",
        "crs_wkt": crs.ExportToWkt(["FORMAT=WKT2_2018"]),
    }
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        # Never leave this to the NetCDF driver of GDAL 3.13, which aborts on such a projection.
        with suppress(RuntimeError):
            found.update(crs.ExportToCF1() if hasattr(crs, "ExportToCF1") else _probed(crs))
    finally:
        gdal.PopErrorHandler()
    return {**found, "spatial_ref": found["crs_wkt"]}


def _probed(crs: Any) -> dict[str, Any]:
    """Return the CRS's attributes from a trial file, the only way in which older GDAL tells them."""
    with TemporaryDirectory() as folder:
        return _as_written(crs, str(Path(folder) / "crs.nc"))


def _as_written(crs: Any, path: str) -> dict[str, Any]:
    raster = gdal.GetDriverByName("MEM").Create("", 2, 2)
    raster.SetGeoTransform((1, 1, 0, 2, 0, -1))
    raster.SetSpatialRef(crs)
    if gdal.GetDriverByName("netCDF").CreateCopy(path, raster) is None:
        return {}
    root = gdal.OpenEx(path, gdal.OF_MULTIDIM_RASTER).GetRootGroup()
    for name in root.GetMDArrayNames(["SHOW_ALL=YES"]):
        attributes = {
            each.GetName(): each.Read() for each in root.OpenMDArray(name).GetAttributes()
        }
        if "grid_mapping_name" in attributes:
            return attributes
    return {}

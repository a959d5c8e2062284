"""A finished GeoTIFF as a CF NetCDF file, whose bands become further dimensions."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from osgeo import gdal

from ..engine.errors import InterpolationError
from ..engine.grid import Grid
from ..engine.monitor import Monitor

_DOUBLE = 6  # NetCDF's code for the type


@dataclass(frozen=True)
class Dimension:
    name: str
    values: Sequence[float]
    attributes: Mapping[str, str]


def require_netcdf(grid: Grid, output: str) -> None:
    if gdal.GetDriverByName("netCDF") is None:
        raise InterpolationError(
            f"This GDAL cannot write NetCDF. End the name of {output} in .tif."
        )
    if grid.transform[2] or grid.transform[4] or grid.transform[5] > 0:
        raise InterpolationError(
            f"NetCDF needs a north-up grid, which TEMPLATE is not. End the name of {output} in .tif."
        )


def convert_to_netcdf(
    source: Path, path: Path, title: str, dimensions: Sequence[Dimension], monitor: Monitor
) -> None:
    """The last dimension changes fastest from band to band."""
    name = re.sub(r"[^A-Za-z0-9]+", "_", title).strip("_")
    taken = {"x", "y", "lon", "lat", "crs", *(each.name for each in dimensions)}
    name = name if name[:1].isalpha() and name not in taken else f"value_{name}"
    try:
        original = gdal.Open(str(source))
        copy = gdal.GetDriverByName("VRT").CreateCopy("", original)
        tags = {
            f"NC_GLOBAL#{key}": value
            for key, value in copy.GetMetadata().items()
            if key.startswith("OI_")
        }
        if dimensions:
            tags["NETCDF_DIM_EXTRA"] = "{" + ",".join(each.name for each in dimensions) + "}"
        for each in dimensions:
            tags[f"NETCDF_DIM_{each.name}_DEF"] = f"{{{len(each.values)},{_DOUBLE}}}"
            tags[f"NETCDF_DIM_{each.name}_VALUES"] = (
                "{" + ",".join(repr(float(v)) for v in each.values) + "}"
            )
            tags.update({f"{each.name}#{key}": value for key, value in each.attributes.items()})
        copy.SetMetadata(tags)
        for number in range(copy.RasterCount):
            copy.GetRasterBand(number + 1).SetMetadata({"NETCDF_VARNAME": name, "long_name": title})
        written = gdal.GetDriverByName("netCDF").CreateCopy(
            str(path),
            copy,
            0,
            ["FORMAT=NC4", "COMPRESS=DEFLATE"],
            lambda *_: not monitor.is_cancelled(),
        )
        succeeded = written is not None
    except RuntimeError:
        succeeded = False
    finally:
        written = copy = original = None
    monitor.check()
    if not succeeded:
        raise OSError(gdal.GetLastErrorMsg())
    source.unlink()
    Path(f"{path}.aux.xml").unlink(missing_ok=True)

"""Rebuild plugin/sample from Debian's libncarg-data, ferret-datasets and qgis-common.

/usr/bin/python3 tools/derive_sample.py
"""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from scipy.io import netcdf_file

SAMPLE = Path(__file__).parents[1] / "plugin" / "sample"
REPORTS = "/usr/share/ncarg/data/cdf/95031818_sao.cdf"
RELIEF = "/usr/share/ferret-vis/data/etopo5.cdf"
WORLD = "/usr/share/qgis/resources/data/world_map.gpkg"
WEST, SOUTH, EAST, NORTH = -128, 22, -64, 52
COLUMNS = {
    "elev_m": ("elev", 0),
    "temp_c": ("T", 1),
    "dewpoint_c": ("TD", 1),
    "slp_hpa": ("PSL", 1),
    "wind_speed_ms": ("SPD", 1),
    "wind_dir_deg": ("DIR", 0),
}


def outline() -> Any:
    """The contiguous United States."""
    world = ogr.Open(WORLD)
    country = next(each for each in world.GetLayer("countries") if each["ISO_A3"] == "USA")
    mainland = max(country.GetGeometryRef(), key=lambda part: part.Area())
    return mainland.SimplifyPreserveTopology(0.03)


def write_outline(shape: Any) -> None:
    geometry = shape.ExportToJson(["COORDINATE_PRECISION=2"]).replace(" ", "")
    feature = f'{{"type":"Feature","properties":{{}},"geometry":{geometry}}}'
    (SAMPLE / "outline.geojson").write_text(
        f'{{"type":"FeatureCollection","features":[{feature}]}}\n'
    )


def write_stations() -> None:
    """Each US station's report with a temperature that is nearest to 18 UTC."""
    data = netcdf_file(REPORTS, mmap=False).variables

    def text(name: str, row: int) -> str:
        return str(data[name][row].tobytes().split(b"\0")[0].decode().strip())

    def minutes_off(row: int) -> int:
        hour, minute = text("time", row)[11:16].split(":")
        return abs(60 * (int(hour) - 18) + int(minute))

    chosen: dict[str, list[str]] = {}
    for row in sorted(range(data["lat"].shape[0]), key=minutes_off):
        longitude, latitude = data["lon"][row], data["lat"][row]
        inside = WEST < longitude < EAST and SOUTH < latitude < NORTH
        if inside and text("region", row).endswith("US") and abs(data["T"][row]) < 100:
            values = [(data[name][row], digits) for name, digits in COLUMNS.values()]
            cells = [f"{value:.{digits}f}" if abs(value) < 9000 else "" for value, digits in values]
            chosen.setdefault(text("id", row), [f"{longitude:.2f}", f"{latitude:.2f}", *cells])
    with (SAMPLE / "stations.csv").open("w", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(["station", "lon", "lat", *COLUMNS])
        writer.writerows([station, *cells] for station, cells in sorted(chosen.items()))


def write_elevation() -> None:
    """ETOPO5 at its own 5 minutes, with the sea at zero."""
    relief = netcdf_file(RELIEF, mmap=False).variables["ROSE"]
    rows = slice((SOUTH + 90) * 12, (NORTH + 90) * 12 + 1)
    columns = slice((WEST + 360) * 12, (EAST + 360) * 12 + 1)
    heights = np.maximum(relief[rows, columns][::-1], 0).round().astype("<i2")
    options = ["COMPRESS=DEFLATE", "PREDICTOR=2", "ZLEVEL=9", "BLOCKYSIZE=128"]
    size = heights.shape[::-1]
    raster = gdal.GetDriverByName("GTiff").Create(
        str(SAMPLE / "elevation.tif"), *size, 1, gdal.GDT_Int16, options
    )
    raster.SetGeoTransform((WEST - 1 / 24, 1 / 12, 0, NORTH + 1 / 24, 0, -1 / 12))
    raster.SetProjection("EPSG:4326")
    raster.WriteRaster(0, 0, *size, heights.tobytes())


if __name__ == "__main__":
    write_outline(outline())
    write_stations()
    write_elevation()

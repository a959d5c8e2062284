"""Rebuild plugin/sample from Debian's libncarg-data, ferret-datasets and qgis-common.

/usr/bin/python3 tools/derive_sample.py
"""

from __future__ import annotations

import csv
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from scipy.io import netcdf_file

SAMPLE = Path(__file__).parents[1] / "plugin" / "sample"
REPORTS = "/usr/share/ncarg/data/cdf/950318{hour:02}_sao.cdf"
RELIEF = "/usr/share/ferret-vis/data/etopo5.cdf"
WORLD = "/usr/share/qgis/resources/data/world_map.gpkg"
WEST, SOUTH, EAST, NORTH = -128, 22, -64, 52
PLAINS = (-106, 36, -90, 47)
# Of the standard atmosphere at sea level, in metres.
SCALE_HEIGHT = 8434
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
    simple = mainland.SimplifyPreserveTopology(0.03)
    # So that the 49th parallel stays a parallel when it is drawn in a projection.
    simple.Segmentize(1)
    return simple


def write_outline(shape: Any) -> None:
    geometry = shape.ExportToJson(["COORDINATE_PRECISION=2"]).replace(" ", "")
    feature = f'{{"type":"Feature","properties":{{}},"geometry":{geometry}}}'
    (SAMPLE / "outline.geojson").write_text(
        f'{{"type":"FeatureCollection","features":[{feature}]}}\n'
    )


def reports(hour: int, box: tuple[int, int, int, int]) -> list[dict[str, str]]:
    """Each US station's report with a temperature that is nearest to the hour."""
    data = netcdf_file(REPORTS.format(hour=hour), mmap=False).variables
    west, south, east, north = box

    def text(name: str, row: int) -> str:
        return str(data[name][row].tobytes().split(b"\0")[0].decode().strip())

    def time(row: int) -> datetime:
        return datetime.strptime(text("time", row)[:16], "%Y %m %d %H:%M")

    usable = [
        row
        for row in range(data["lat"].shape[0])
        if west < data["lon"][row] < east
        and south < data["lat"][row] < north
        and text("region", row).endswith("US")
        and abs(data["T"][row]) < 100
    ]
    chosen: dict[str, dict[str, str]] = {}
    for row in sorted(usable, key=lambda row: abs(time(row) - datetime(1995, 3, 18, hour))):
        cells = {"station": text("id", row), "time": f"{time(row):%Y-%m-%dT%H:%MZ}"}
        for column, (name, digits) in {"lon": ("lon", 2), "lat": ("lat", 2), **COLUMNS}.items():
            cells[column] = f"{data[name][row]:.{digits}f}" if abs(data[name][row]) < 9000 else ""
        pressure = cells["slp_hpa"]
        cells["height_m"] = pressure and f"{SCALE_HEIGHT * np.log(float(pressure) / 1000):.0f}"
        chosen.setdefault(cells["station"], cells)
    return [chosen[station] for station in sorted(chosen)]


def write_table(name: str, columns: list[str], rows: list[dict[str, str]]) -> None:
    with (SAMPLE / name).open("w", newline="") as stream:
        writer = csv.DictWriter(
            stream, ["station", "lon", "lat", *columns], extrasaction="ignore", lineterminator="\n"
        )
        writer.writeheader()
        writer.writerows(rows)


def write_stations() -> None:
    write_table("stations.csv", [*COLUMNS, "height_m"], reports(18, (WEST, SOUTH, EAST, NORTH)))
    write_table(
        "hourly.csv",
        ["time", "temp_c"],
        [row for hour in range(24) for row in reports(hour, PLAINS)],
    )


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

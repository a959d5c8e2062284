"""NetCDF outputs hold what the GeoTIFFs do, and keep the rules of the CF conventions."""

import json
import re

import numpy as np
import pytest
from desk import STATISTICS, Raster
from osgeo import gdal
from textbook import survey

SITES, VALUES = survey(count=30)
GRID = {"EXTENT": "0,100,0,80", "PIXEL_SIZE": 20}
DEPTHS = {"DEPTH_FIELD": "depth", "DEPTH_SCALE": 40}
TIMES = {"TIME_FIELD": "when", "TIME_SCALE": 6}
FLOW = {"U_FIELD": "value", "V_FIELD": "other", "FIELD": None}
ROTATED = "PROJ:+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +R=6371000"
JOBS = {
    "geographic": ("map", {"INPUT_CRS": "EPSG:4326", "EXTENT": "0,100,0,80", "LENGTH": 1e6}),
    "projected": ("map", {}),
    "feet": ("map", {"INPUT_CRS": "EPSG:2263"}),
    "polar": ("map", {"INPUT_CRS": "EPSG:3413"}),
    "web": ("map", {"INPUT_CRS": "EPSG:3857"}),
    "krovak": ("map", {"INPUT_CRS": "EPSG:5514"}),
    "conic": ("map", {"INPUT_CRS": "EPSG:2154"}),
    "swiss": ("map", {"INPUT_CRS": "EPSG:2056"}),
    "rotated_pole": ("map", {"INPUT_CRS": ROTATED, "LENGTH": 1e6}),
    "one_column": ("map", {"EXTENT": "0,20,0,80"}),
    "no_crs": ("map", {"INPUT_CRS": None}),
    "no_crs_in_time": ("slices", {**TIMES, "INPUT_CRS": None}),
    "one_row": ("map", {"EXTENT": "0,100,0,20"}),
    "time": ("slices", TIMES),
    "numbered_time": ("slices", {**TIMES, "TIME_FIELD": "depth"}),
    "depth": ("slices", DEPTHS),
    "pressure": ("slices", {**DEPTHS, "DEPTH_FIELD": "pres_dbar"}),
    "height": ("slices", {**DEPTHS, "DEPTHS": "-20,-10"}),
    "one_depth": ("slices", {**DEPTHS, "DEPTHS": "10"}),
    "many_blocks": ("map", {"EXTENT": "0,110,0,105", "PIXEL_SIZE": 0.1}),
    "falling": ("slices", {**DEPTHS, "DEPTHS": "100,50,0"}),
    "time_and_depth": ("slices", {**TIMES, **DEPTHS}),
    "derivatives": ("derivatives", {"COVARIANCE": 4}),
    "vectors": ("vectors", {**FLOW, "FLOW": 1}),
    "geostrophic": ("geostrophic", {"INPUT_CRS": "EPSG:3413", "COVARIANCE": 4}),
    "multivariate": ("multivariate", {"FIELDS": ["value", "other"], "SIGNAL": None, "NOISE": None}),
    "simulate": ("simulate", {"COUNT": 2, "SEED": 1}),
    "explain": ("explain", {"LOCATION": "50,50"}),
    "design": ("design", {"COUNT": 2}),
}


def written(desk, algorithm, given, name):
    levels = np.resize([0, 50, 100], 30)
    path = desk.xy(
        SITES * [1, 0.8],
        value=VALUES,
        other=VALUES[::-1],
        depth=levels,
        pres_dbar=levels,
        when=np.resize(["2024-02-01T00:00Z", "2024-02-01T06:00Z"], 30),
    )
    output = "OUTPUT_ERROR" if algorithm == "design" else "OUTPUT"
    job = {"INPUT": path, "INPUT_CRS": "EPSG:32631", **GRID, **STATISTICS, **given}
    return desk.run(algorithm, **job, **{output: desk.path(name)})[output]


def contents(path):
    return gdal.MultiDimInfo(path, detailed=True, limit=20)


def assert_cf(file):
    assert file["attributes"]["Conventions"]["value"].startswith("CF-")
    assert {"title", "history"} <= file["attributes"].keys()
    dimensions = {each["name"] for each in file["dimensions"]}
    for name, variable in file["arrays"].items():
        attributes = {key: each["value"] for key, each in variable.get("attributes", {}).items()}
        assert all(re.fullmatch(r"[A-Za-z]\w*|_FillValue", each) for each in [name, *attributes])
        assert "long_name" in attributes
        if name in dimensions:
            steps = np.diff([each for each in variable["values"] if each != "[...]"])
            assert (steps > 0).all() or (steps < 0).all()
            assert "nodata_value" not in variable
            if name in ("time", "depth", "height"):
                assert attributes["standard_name"] == name
            if attributes.get("axis") == "T":
                assert " since " in variable["unit"]
            if attributes.get("axis") == "Z":
                assert variable["unit"] and attributes["positive"] in ("up", "down")


@pytest.mark.parametrize("job", JOBS)
def test_netcdf_is_cf_and_equals_the_geotiff(desk, job):
    tiff, cube = (written(desk, *JOBS[job], f"{job}.{ending}") for ending in ("tif", "nc"))
    assert_cf(contents(cube))
    expected, found = Raster.read(tiff), Raster.read(cube)
    np.testing.assert_array_equal(found.values, expected.values)
    assert found.transform == pytest.approx(expected.transform)
    systems = [gdal.Open(each).GetSpatialRef() for each in (tiff, cube)]
    assert systems[0].IsSame(systems[1]) if systems[0] else not systems[1]
    for key in ("OI_PARAMETERS", "OI_MODEL"):
        stored = gdal.Open(cube).GetMetadataItem(f"NC_GLOBAL#{key}")
        assert json.loads(stored) == json.loads(gdal.Open(tiff).GetMetadataItem(key))


def test_unsorted_levels_are_sorted_with_their_maps(desk):
    job = {**TIMES, **DEPTHS, "TIMES": "2024-02-01T03:00Z,2024-02-01T00:00Z,2024-02-01T06:00Z"}
    tiff, cube = (
        written(desk, "slices", {**job, "DEPTHS": "50,100,0"}, f"unsorted.{ending}")
        for ending in ("tif", "nc")
    )
    assert_cf(contents(cube))
    assert contents(cube)["arrays"]["depth"]["values"] == [0, 50, 100]
    expected = Raster.read(tiff).values[[5, 3, 4, 2, 0, 1, 8, 6, 7]]
    np.testing.assert_array_equal(Raster.read(cube).values, expected)


@pytest.mark.parametrize(
    ("job", "axis", "unit"),
    [
        ("depth", "depth", "m"),
        ("pressure", "sea_water_pressure", "dbar"),
        ("numbered_time", "elapsed", "hours"),
    ],
)
def test_levels_have_the_unit_that_their_field_names(desk, job, axis, unit):
    assert contents(written(desk, *JOBS[job], "cube.nc"))["arrays"][axis]["unit"] == unit


def test_a_projection_is_told_in_the_terms_of_cf(desk):
    tags = gdal.Open(written(desk, *JOBS["conic"], "conic.nc")).GetMetadata()
    mapping = tags["value#grid_mapping"]
    assert tags[f"{mapping}#grid_mapping_name"] == "lambert_conformal_conic"
    assert tags[f"{mapping}#standard_parallel"] == "{49,44}"
    assert tags[f"{mapping}#false_northing"] == "6600000"


def test_coordinates_without_a_crs_are_not_called_degrees(desk):
    arrays = contents(written(desk, *JOBS["no_crs"], "plain.nc"))["arrays"]
    assert not any("degree" in each.get("unit", "") for each in arrays.values())


@pytest.mark.parametrize(
    ("field", "unit"),
    [
        ("temp_c", "degC"),
        ("lead [µg/m³]", "ug/m3"),
        ("speed (m s-1)", "m s-1"),
        ("cover_pct", "%"),
        ("zinc (topsoil)", None),
        ("nitrogen (N)", None),
        ("value", None),
    ],
)
def test_a_variable_has_the_unit_of_its_legend(desk, field, unit):
    outputs = {"OUTPUT": unit, "OUTPUT_ERROR": unit, "OUTPUT_PROBABILITY": "1"}
    files = {name: desk.path(f"{name}.nc") for name in outputs}
    source = desk.xy(SITES, **{field: VALUES})
    desk.run("map", INPUT=source, FIELD=field, THRESHOLD=1, **files, **GRID, **STATISTICS)
    for name, expected in outputs.items():
        assert (gdal.Open(files[name]).GetRasterBand(1).GetUnitType() or None) == expected

"""Observations in NetCDF, as the CF conventions allow them and as real files bend them."""

import numpy as np
import pytest
import textbook
from desk import as_layer, column
from netcdf_files import netcdf
from numpy.testing import assert_allclose
from osgeo import gdal

SITES = np.random.default_rng(0).uniform([-8, 47], [-6, 49], (12, 2))
VALUES = np.arange(12.0) + 0.25
GIVEN = {"COVARIANCE": 2, "LENGTH": 80_000, "SIGNAL": 8, "NOISE": 1}
PLACES = np.array([[-7.0, 48.0], [-6.5, 47.3]])


def positions(name, shift=0, along="obs"):
    return {
        name.format("lon"): ([along], SITES[:, 0] + shift, {"units": "degrees_east"}),
        name.format("lat"): ([along], SITES[:, 1] + shift, {"units": "degrees_north"}),
    }


def saved(desk, variables, sizes=None):
    return netcdf(desk.path("a.nc"), sizes or {"obs": 12}, variables)


def assert_read(desk, path, rows=slice(None), **job):
    found, _ = desk.estimate(INPUT=path, TARGETS=desk.lonlat(PLACES), **GIVEN, **job)
    cov, ones = textbook.covariance("exponential", 80_000, 8, textbook.chord), np.ones((12, 1))
    expected, _ = textbook.krige(cov, SITES[rows], VALUES[rows], 1, PLACES, ones[rows], ones[:2])
    assert_allclose(found, expected, atol=1e-4)


def test_positions_are_those_that_coordinates_names(desk):
    value = {"value": (["obs"], VALUES, {"coordinates": "time lat lon"})}
    assert_read(desk, saved(desk, {**positions("{}_uv", 1), **positions("{}"), **value}))
    assert "does not settle" not in desk.log


def test_a_doubt_about_the_positions_is_told_until_the_user_settles_it(desk):
    value = {"value": (["obs"], VALUES, {})}
    path = saved(desk, {**positions("{}_uv", 1), **positions("{}"), **value})
    desk.run("validate", INPUT=path, **GIVEN)
    assert '"lon_uv" and "lat_uv" are used, not "lon" and "lat"' in desk.log
    assert_read(desk, path, X_FIELD="lon", Y_FIELD="lat")
    assert "does not settle" not in desk.log


@pytest.mark.parametrize("coordinates", ["", "lon lat", "../place/lon /place/lat"])
def test_variables_may_lie_in_groups(desk, coordinates):
    variables = {"data/value": (["obs"], VALUES, {"coordinates": coordinates})}
    if "/" in coordinates:
        variables |= {**positions("data/{}", 1), **positions("place/{}")}
    else:
        variables |= {**positions("{}", 1), **positions("data/{}")}
    assert_read(desk, saved(desk, variables))


def test_a_name_in_several_groups_takes_its_group(desk):
    variables = {**positions("a/{}", 1, "a/obs"), **positions("b/{}", 0, "b/obs")}
    variables |= {"a/value": (["a/obs"], -VALUES, {}), "b/value": (["b/obs"], VALUES, {})}
    path = saved(desk, variables, {"a/obs": 12, "b/obs": 12})
    desk.refuses("several groups. Give one of: a/value, b/value", INPUT=path)
    assert_read(desk, path, FIELD="b/value")


@pytest.mark.parametrize(
    "limits",
    [
        {"valid_min": -400, "valid_max": 600},
        {"valid_min": 1.0, "valid_max": 11.0},
        {"valid_min": 1, "valid_max": 11},
        {"valid_min": "1.f", "valid_max": "11.f"},
        {"valid_range": "1, 11"},
    ],
    ids=str,
)
def test_a_valid_range_may_be_packed_unpacked_or_text(desk, limits):
    values = VALUES.copy()
    values[[0, -1]] = -200, 300
    path = saved(desk, {**positions("{}"), "value": (["obs"], values, limits)})
    assert_read(desk, path, slice(1, -1))
    assert "2 values outside the valid range" in desk.log


def timed(desk, step, start=0, **attributes):
    time = (["obs"], start + step * np.arange(12), attributes)
    path = saved(desk, {**positions("{}"), "value": (["obs"], VALUES, {}), "t": time})
    return {"INPUT": path, "TIME_FIELD": "t", "TIME_SCALE": 5, **GIVEN}


@pytest.mark.parametrize(
    ("units", "step", "start", "second"),
    [
        ("milliseconds since 2024-02-01 00:00:00", 3.6e6, 0, "01:00:00"),
        ("ms since 2024-02-01T00:00:00Z", 250, 0, "00:00:00.250"),
        ("microseconds since 2024-2-1 1:0:0 +1:00", 6e7, 0, "00:01:00"),
        ("nanoseconds since 1970-01-01", 3.6e12, 1706745600e9, "01:00:00"),
        ("hr after 20240201T013000Z", 1, 0, "02:30:00"),
        ("3 hours since 2024-02", 1, 0, "03:00:00"),
    ],
)
def test_times_may_be_in_any_unit(desk, units, step, start, second):
    output = desk.run("validate", **timed(desk, step, start, units=units))["OUTPUT"]
    assert [each["t"] for each in as_layer(output).getFeatures()][1] == f"2024-02-01T{second}Z"


def test_times_without_true_dates_keep_their_unit(desk):
    job = timed(desk, 1, units="days since 2000-01-01", calendar="360_day")
    maps = gdal.Open(desk.run("slices", **job, TIMES="0/1/24h", PIXEL_SIZE=1)["OUTPUT"])
    assert maps.GetRasterBand(2).GetDescription() == "time 1"
    assert "360_day calendar, which gives no true dates" in desk.log


def test_flags_that_are_characters_belong_to_their_measurements(desk):
    from scipy.io import netcdf_file

    flags = np.resize([b"1", b"4", b" ", b"2", b"1"], (12, 2))
    with netcdf_file(desk.path("a.nc"), "w") as file:
        file.createDimension("cast", 12)
        file.createDimension("level", 2)
        file.createVariable("lon", "d", ["cast"])[:] = SITES[:, 0]
        file.createVariable("lat", "d", ["cast"])[:] = SITES[:, 1]
        file.createVariable("value", "d", ["cast", "level"])[:] = np.arange(24).reshape(12, 2)
        file.createVariable("value_QC", "c", ["cast", "level"])[:] = flags
        file.createVariable("POSITION_QC", "c", ["cast"])[:] = flags[:, 0]
    output = desk.run("validate", INPUT=desk.path("a.nc"), **GIVEN)["OUTPUT"]
    expected = np.where(flags == b" ", b"nan", flags).astype(float)
    assert_allclose(column(output, "value_QC"), expected.ravel())
    assert_allclose(column(output, "POSITION_QC"), np.repeat(expected[:, 0], 2))

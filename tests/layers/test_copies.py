"""Which equal rows are copies of one measurement, and which were all measured."""

import numpy as np
import pytest
import textbook
from desk import STATISTICS, column
from netcdf_files import netcdf
from numpy.testing import assert_allclose
from osgeo import gdal
from qgis import core

from optimal_interpolation import Interpolation

SITES, FIELD = textbook.survey(7, 30, noise=0)
DAYS = 8
PLACES = np.repeat(SITES, DAYS, axis=0)
DATES = np.tile([f"2024-01-{day + 1:02}" for day in range(DAYS)], len(SITES))
# Two readings at each site, each on several days: only the dates tell that all were measured.
VALUES = np.repeat(FIELD, DAYS) + np.repeat(
    np.random.default_rng(7).normal(0, 1, 2 * len(SITES)), [5, 3] * len(SITES)
)
WITH_COPIES = np.append(np.arange(len(VALUES)), [3, 3, 50, 177])


def assert_all_count_once(desk, source, **job):
    targets = SITES[:5] + 1
    found, _ = desk.estimate(
        INPUT=source, TARGETS=desk.xy(targets, "targets.csv"), **STATISTICS, **job
    )
    cov, ones = textbook.covariance("matern32", 15, 2), np.ones((len(VALUES), 1))
    expected, _ = textbook.krige(cov, PLACES, VALUES, 0.3, targets, ones, ones[:5])
    assert_allclose(found, expected, atol=1e-6)
    assert "4 values only repeat another" in desk.log


def daily_table(desk, **more):
    rows = WITH_COPIES
    return desk.xy(PLACES[rows], value=VALUES[rows], date=DATES[rows], **more)


def translated(desk, path, name, **options):
    table = gdal.OpenEx(path, gdal.OF_VECTOR, open_options=["AUTODETECT_TYPE=YES"])
    gdal.VectorTranslate(desk.path(name), table, **options)
    return desk.path(name)


@pytest.mark.parametrize("kind", ["csv", "xlsx", "gpkg", "memory"])
def test_rows_that_differ_in_another_column_are_no_copies(desk, kind):
    source = daily_table(desk)
    if kind != "csv":
        source = translated(desk, source, f"a.{kind.replace('memory', 'gpkg')}")
    if kind == "memory":
        source = core.QgsVectorLayer(source).materialize(core.QgsFeatureRequest())
    assert_all_count_once(desk, source)


def test_a_key_that_was_exported_with_the_rows_does_not_tell_them_apart(desk):
    assert_all_count_once(desk, daily_table(desk, OBJECTID=range(len(WITH_COPIES))))


def test_a_layer_s_key_of_any_name_does_not_tell_rows_apart(desk):
    path = translated(desk, daily_table(desk), "a.gpkg", layerCreationOptions=["FID=serial"])
    assert_all_count_once(desk, path)


def test_the_heights_of_points_tell_rows_apart(desk):
    points = [f"POINT Z({PLACES[row, 0]} {PLACES[row, 1]} {row})" for row in WITH_COPIES]
    layer = desk.shapes("a", points, 32631, value=VALUES[WITH_COPIES])
    assert_all_count_once(desk, layer, DISTANCE=1)


def test_another_netcdf_variable_tells_rows_apart(desk):
    columns = {"x": PLACES[:, 0], "y": PLACES[:, 1], "v": VALUES, "day": np.arange(len(VALUES))}
    variables = {name: (["obs"], each[WITH_COPIES], {}) for name, each in columns.items()}
    path = netcdf(desk.path("a.nc"), {"obs": len(WITH_COPIES)}, variables)
    assert_all_count_once(desk, path, FIELD="v")


def test_a_series_keeps_the_equal_readings_of_two_instruments(desk):
    hours, values = np.repeat(np.arange(20.0), 2), np.repeat(np.sin(np.arange(20) / 3), 2)
    path = desk.csv(hour=hours, value=values, sensor=["a", "b"] * 20)
    output = desk.run("series", INPUT=path, POSITION_FIELD="hour", STEP=1, **STATISTICS)["OUTPUT"]
    cov, ones = textbook.covariance("matern32", 15, 2), np.ones((40, 1))
    expected, _ = textbook.krige(
        cov, hours[:, None], values, 0.3, hours[::2, None], ones, ones[::2]
    )
    assert_allclose(column(output, "oi_value"), expected, atol=1e-6)
    assert "40 values are at 20 places" in desk.log


def test_the_rest_of_a_wide_row_tells_it_apart(desk):
    twice = np.tile(SITES, (2, 1))
    path = desk.xy(twice, t_10m=np.tile(FIELD, 2), t_20m=np.append(FIELD, FIELD + SITES[:, 0]))
    job = {"FIELD": None, "FIELDS": ["t_10m", "t_20m"], "DEPTH_SCALE": 10, "PIXEL_SIZE": 20}
    desk.run("slices", INPUT=path, **job, **STATISTICS)
    assert "Using 120 observations" in desk.log and "only repeat" not in desk.log


def test_a_second_field_tells_rows_apart(desk):
    second = np.random.default_rng(0).normal(size=len(VALUES))[WITH_COPIES]
    path = desk.xy(PLACES[WITH_COPIES], a=VALUES[WITH_COPIES], b=second)
    desk.run("multivariate", INPUT=path, FIELD=None, FIELDS=["a", "b"], PIXEL_SIZE=20)
    assert "8 values only repeat another" in desk.log


@pytest.mark.filterwarnings("error")
def test_arrays_of_readings_that_are_rounded_in_two_ways_are_all_kept():
    chance = np.random.default_rng(1)
    places, readings = np.repeat(SITES, 60, axis=0), chance.lognormal(1, 0.8, 60 * len(SITES))
    readings = np.where(places[:, 0] < 65, readings.round(), readings.round(1))
    given = {"covariance": "matern32", "length": 15, "signal": 2, "noise": 3}
    found = Interpolation(*places.T, readings, **given).at(*SITES.T).value
    cov, ones = textbook.covariance("matern32", 15, 2), np.ones((len(SITES), 1))
    means = readings.reshape(-1, 60).mean(axis=1)
    assert_allclose(found, textbook.krige(cov, SITES, means, 3 / 60**0.5, SITES, ones, ones)[0])

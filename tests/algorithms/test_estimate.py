"""oi:estimate at points."""

import csv

import numpy as np
import pytest
import textbook
from desk import STATISTICS, as_layer, column, project
from numpy.testing import assert_allclose

SITES, VALUES = textbook.survey()
TARGETS = np.random.default_rng(1).uniform(0, 100, (12, 2))
COV = textbook.covariance("matern32", 15, 2)
EXPECTED = np.array(textbook.krige(COV, SITES, VALUES, 0.3, TARGETS))


@pytest.fixture
def job(desk):
    return {"INPUT": desk.xy(SITES, value=VALUES), "TREND": 1, **STATISTICS}


@pytest.mark.parametrize("name", [None, "out.gpkg", "out.shp", "out.csv", "out.geojson"])
def test_targets_keep_their_order_and_fields(desk, job, name):
    targets = desk.xy(TARGETS, "targets.csv", id=range(12), fid=["a"] * 12)
    found = desk.estimate(
        **job, TARGETS=targets, OUTPUT=desk.path(name) if name else "TEMPORARY_OUTPUT"
    )
    assert_allclose(found, EXPECTED, atol=1e-6)
    assert_allclose(column(desk.results["OUTPUT"], "id"), range(12))
    assert_allclose(
        column(desk.results["OUTPUT"], "oi_obs_err"), np.hypot(EXPECTED[1], 0.3), atol=1e-6
    )


def test_targets_in_another_crs_with_a_null_and_a_multipoint(desk, job):
    points = [f"{x:.12f} {y:.12f}" for x, y in project(TARGETS, 32631, 4326)]
    wkts = [f"POINT({points[0]})", None, f"MULTIPOINT({points[1]},{points[2]})"]
    found = desk.estimate(**job, INPUT_CRS="EPSG:32631", TARGETS=desk.shapes("at", wkts, 4326))
    assert_allclose(found[0], [EXPECTED[0, 0], np.nan, EXPECTED[0, 1:3].mean()], atol=1e-5)
    assert "1 of 3 TARGETS lack a position" in desk.log


def test_covariate_fields_alone_serve_targets_that_have_them(desk, job):
    job["INPUT"] = desk.xy(SITES, value=VALUES, z=SITES[:, 0] ** 2)
    targets = desk.xy(TARGETS, "targets.csv", z=TARGETS[:, 0] ** 2)
    expected = textbook.krige(
        COV, SITES, VALUES, 0.3, TARGETS, SITES[:, :1] ** 2, TARGETS[:, :1] ** 2
    )
    assert_allclose(
        desk.estimate(**job, TARGETS=targets, COVARIATE_FIELDS=["z"]), expected, atol=1e-6
    )
    desk.refuses(
        'no field "z"',
        "estimate",
        **job,
        TARGETS=desk.xy(TARGETS, "bare.csv"),
        COVARIATE_FIELDS="z",
    )


def test_coordinate_columns_of_any_name(desk, job):
    job["INPUT"] = desk.csv(a=SITES[:, 0], b=SITES[:, 1], value=VALUES)
    targets = desk.csv("targets.csv", c=TARGETS[:, 0], d=TARGETS[:, 1])
    desk.refuses("Give X_FIELD and Y_FIELD, from: a, b, value", "estimate", **job, TARGETS=targets)
    axes = {"X_FIELD": "a", "Y_FIELD": "b", "TARGETS_X_FIELD": "c", "TARGETS_Y_FIELD": "d"}
    assert_allclose(desk.estimate(**job, TARGETS=targets, **axes), EXPECTED, atol=1e-6)


def test_fields_named_like_the_results_are_kept_under_another_name(desk, job):
    found = desk.estimate(**job, TARGETS=desk.xy(TARGETS, "targets.csv", oi_value=range(12)))
    assert_allclose(found, EXPECTED, atol=1e-6)
    assert_allclose(column(desk.results["OUTPUT"], "old_value"), range(12))


def test_text_stays_text_in_a_spreadsheet(desk, job):
    targets = desk.xy(TARGETS[:2], "targets.csv", **{"=note": ["=1+1", "-3.5"]})
    desk.run("estimate", **job, TARGETS=targets, OUTPUT=desk.path("out.csv"))
    with open(desk.path("out.csv"), encoding="utf-8") as stream:
        assert [row[2] for row in csv.reader(stream)] == ["'=note", "'=1+1", "-3.5"]


def test_a_table_of_targets_comes_back_as_styled_points(desk, job):
    desk.run(
        "estimate", **job, TARGETS=desk.xy(TARGETS, "targets.csv"), OUTPUT=desk.path("out.gpkg")
    )
    layer = as_layer(desk.path("out.gpkg"))
    assert_allclose([tuple(each.geometry().asPoint()) for each in layer.getFeatures()], TARGETS)
    assert layer.renderer().classAttribute() == "oi_value"


TRIANGLE, DIAGONAL = "POLYGON((0 0,30 0,30 30,0 0))", "LINESTRING(0 0,40 40)"


@pytest.mark.parametrize("output", ["TEMPORARY_OUTPUT", "estimates.shp", "estimates.fgb"])
def test_mixed_targets_are_refused_before_the_fit_where_the_output_holds_one_kind(desk, output):
    sites, values = textbook.survey(0, 30)
    job = {
        "INPUT": desk.xy(sites, value=values),
        "TARGETS": desk.shapes("mixed", [DIAGONAL, TRIANGLE], 32615),
    }
    output = desk.path(output) if "." in output else output
    desk.refuses("TARGETS mixes lines and polygons.*gpkg", "estimate", OUTPUT=output, **job)
    assert "Statistics" not in desk.log
    assert np.isfinite(desk.estimate(OUTPUT=desk.path("both.gpkg"), **job, **STATISTICS)).all()


@pytest.mark.parametrize(
    ("algorithm", "output"),
    [
        ("map", "OUTPUT_RESIDUALS"),
        ("map", "OUTPUT_OBSERVATIONS"),
        ("validate", "OUTPUT"),
        ("explain", "OUTPUT_WEIGHTS"),
    ],
)
def test_so_are_mixed_observations(desk, algorithm, output):
    mixed = desk.shapes("mixed", ["POINT(5 9)", TRIANGLE], 32615, value=[1, 2])
    job = {"INPUT": mixed, "LOCATION": "3,3", output: "TEMPORARY_OUTPUT"}
    desk.refuses(f"INPUT mixes points and polygons, but {output} ", algorithm, **job)


@pytest.mark.parametrize("output", ["estimates.shp", "estimates.fgb"])
def test_single_and_multiple_parts_share_an_output(desk, output):
    sites, values = textbook.survey(0, 30)
    targets = desk.shapes("parts", ["POINT(5 5)", "MULTIPOINT(1 1,20 20)"], 32615)
    found = desk.estimate(
        INPUT=desk.xy(sites, value=values), TARGETS=targets, OUTPUT=desk.path(output), **STATISTICS
    )
    assert found.shape == (2, 2) and np.isfinite(found).all()

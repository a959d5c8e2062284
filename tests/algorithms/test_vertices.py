"""Lines as values at their vertices."""

import numpy as np
from desk import STATISTICS, column
from textbook import covariance, krige

GIVEN = {**STATISTICS, "BACKGROUND_VALUE": 0, "DISTANCE": 1}
RING, PATH = [[10, 10], [40, 10], [40, 40], [10, 40]], [[60, 0], [70, 30], [65, 80]]
LINES = [
    "LINESTRING (10 10, 40 10, 40 40, 10 40, 10 10)",
    "MULTILINESTRING ((60 0, 70 30), (70 30, 65 80))",
]
PLACES = np.array([[12.0, 12], [50, 30], [69, 31]])


def test_each_vertex_is_observed_once(desk):
    run = {"TARGETS": desk.xy(PLACES, "t.csv"), **GIVEN}
    lines = desk.shapes("contours", LINES, 32632, value=[1, 3])
    cov, sites, values = covariance("matern32", 15, 2), RING + PATH, [1] * 4 + [3] * 3
    found = desk.estimate(INPUT=lines, LINES=1, **run)
    assert np.allclose(found, krige(cov, np.array(sites), np.array(values), 0.3, PLACES))
    assert "values at their 7 vertices. For averages, choose LINES=0" in desk.log
    assert not np.allclose(desk.estimate(INPUT=lines, **run), found, atol=0.01)
    assert "2 lines, each taken as an average" in desk.log and "LINES=1" in desk.log

    summit = desk.shapes("summit", ["POINT (25 25)"], 32632, value=[0.5])
    right = krige(cov, np.array([*sites, [25, 25]]), np.array([*values, 0.5]), 0.3, PLACES)
    assert np.allclose(desk.estimate(INPUT=summit, AVERAGES=lines, LINES=1, **run), right)
    desk.estimate(INPUT=summit, LINES=1, **run)
    assert "LINES has no effect" in desk.log


def test_a_checked_line_keeps_its_one_row(desk):
    lines = desk.shapes("contours", LINES, 32632, value=[1, 3])
    results = desk.run("validate", INPUT=lines, LINES=1, **GIVEN)
    assert np.isfinite(column(results["OUTPUT"], "oi_z")).tolist() == [True, True]


def test_the_limit_on_averages_does_not_apply(desk):
    corners = 20 * np.indices((55, 55)).reshape(2, -1).T
    wkts = [f"LINESTRING ({x} {y}, {x + 7} {y + 7})" for x, y in corners]
    lines = desk.shapes("many", wkts, 32632, value=np.sin(corners.sum(axis=1) / 40))
    run = {"INPUT": lines, "TARGETS": desk.xy(PLACES, "t.csv"), **GIVEN}
    desk.refuses("limit for observed averages.*LINES=1", "estimate", **run)
    assert desk.run("estimate", LINES=1, **run)["OBSERVATION_COUNT"] == 6050

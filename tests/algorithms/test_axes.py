"""Time and depth in estimates, fits and checks; wide tables; groups to withhold."""

import json
from pathlib import Path

import numpy as np
import pytest
from desk import STATISTICS, column
from osgeo import gdal
from scipy.stats import norm
from textbook import covariance, krige, solve, survey

COVARIANCE = covariance("matern32", 15, 2)
GIVEN = {**STATISTICS, "BACKGROUND_VALUE": 0}
TIME = {"TIME_FIELD": "time", "TIME_SCALE": 5}
DEPTH = {"DEPTH_FIELD": "depth", "DEPTH_SCALE": 30}
GRID = {"EXTENT": "0,100,0,100", "PIXEL_SIZE": 20}
SITES, VALUES = survey()
HOURS, DEPTHS = np.arange(60) % 20, 10.0 * (np.arange(60) % 7)


def stamps(hours):
    return [f"2024-02-01T{hour:02}:00Z" for hour in hours]


def stretched(xy, hours=0, depths=0):
    return np.column_stack([xy, np.ones(len(xy)) * hours * 3, np.ones(len(xy)) * depths / 2])


@pytest.fixture
def table(desk):
    return desk.xy(SITES, value=VALUES, time=stamps(HOURS), depth=DEPTHS, cast=np.arange(60) // 6)


def test_targets_are_estimated_at_their_own_time_and_depth(desk, table):
    places, hours, depths = SITES[:4] + 3, np.array([1, 5, 9, 2]), np.array([5.0, 0, 44, 1])
    targets = desk.xy(places, "t.csv", Time=[*stamps(hours[:3]), ""], depth=depths)
    found = desk.estimate(INPUT=table, TARGETS=targets, **GIVEN, **TIME, **DEPTH)
    right = krige(
        COVARIANCE, stretched(SITES, HOURS, DEPTHS), VALUES, 0.3, stretched(places, hours, depths)
    )
    assert np.allclose(found[:, :3], np.array(right)[:, :3]) and np.isnan(found[:, 3]).all()
    assert '1 of 4 TARGETS has no time in "Time" (first: row 4)' in desk.log
    assert "lack a position" not in desk.log


def test_averages_are_observed_and_estimated_at_a_depth(desk, table):
    lines = ["LINESTRING (10 10, 40 10)", "LINESTRING (20 15, 20 45)"]
    averages = desk.shapes("tow", lines[:1], 32632, value=[3.0], depth=[20])
    targets = desk.shapes("targets", lines[1:], 32632, depth=[35])
    found = desk.estimate(
        INPUT=table, INPUT_CRS="EPSG:32632", DISTANCE=1, AVERAGES=averages, TARGETS=targets,
        **GIVEN, **DEPTH,
    )  # fmt: skip
    steps = 30 * (np.arange(200) + 0.5) / 200
    tow = stretched(np.column_stack([10 + steps, 10 + 0 * steps]), 0, 20)
    line = stretched(np.column_stack([20 + 0 * steps, 15 + steps]), 0, 35)
    nodes = np.vstack([stretched(SITES, 0, DEPTHS), tow])
    rows = np.zeros((61, 260))
    rows[:60, :60], rows[60, 60:] = np.eye(60), 1 / 200
    system = rows @ COVARIANCE(nodes, nodes) @ rows.T + 0.09 * np.eye(61)
    cross = rows @ COVARIANCE(nodes, line).mean(axis=1, keepdims=True)
    value, variance = solve(system, cross, COVARIANCE(line, line).mean(), np.append(VALUES, 3))
    assert np.allclose(found, [value, np.sqrt(variance)], atol=2e-3)


def test_validation_in_time_and_its_crps(desk, table):
    results = desk.run("validate", INPUT=table, **GIVEN, **TIME)
    points, others = stretched(SITES, HOURS), ~np.eye(60, dtype=bool)
    mean, error = np.hstack(
        [krige(COVARIANCE, points[k], VALUES[k], 0.3, points[~k]) for k in others]
    )
    spread = np.hypot(error, 0.3)
    z = (VALUES - mean) / spread
    crps = spread * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5)
    assert np.allclose(column(results["OUTPUT"], "oi_loo"), mean)
    assert results["CRPS"] == pytest.approx(crps.mean())


def test_groups_are_withheld_together_and_an_empty_cell_alone(desk):
    names = ["" if row < 4 else f"cast {row // 6}" for row in range(60)]
    table = desk.xy(SITES, value=VALUES, cast=names)
    found = column(
        desk.run("validate", INPUT=table, GROUP_FIELD="cast", **GIVEN)["OUTPUT"], "oi_loo"
    )
    for withheld in ([0], [4, 5], range(6, 12)):
        out = np.isin(np.arange(60), withheld)
        assert np.allclose(
            found[out], krige(COVARIANCE, SITES[~out], VALUES[~out], 0.3, SITES[out])[0]
        )
    same = desk.xy(SITES, value=VALUES, cast=["a"] * 60)
    desk.refuses("same value in every row", "validate", INPUT=same, GROUP_FIELD="cast")


def test_a_fit_saves_its_scales_and_draws_a_map(desk, table):
    files = {"OUTPUT_MODEL": desk.path("m.json"), "OUTPUT_REPORT": desk.path("r.html")}
    desk.run("fit", INPUT=table, **GIVEN, **TIME, **DEPTH, **files)
    page = Path(files["OUTPUT_REPORT"]).read_text(encoding="utf-8")
    assert "No map can be drawn" not in page and "2024-02-01T10:00:00Z, depth 30" in page
    assert json.loads(Path(files["OUTPUT_MODEL"]).read_text(encoding="utf-8"))
    run = {"INPUT": table, "TARGETS": table, "TIME_FIELD": "time", "DEPTH_FIELD": "depth"}
    given = desk.estimate(**run, **GIVEN, TIME_SCALE=5, DEPTH_SCALE=30)
    assert np.allclose(desk.estimate(**run, MODEL=files["OUTPUT_MODEL"]), given)


def test_what_cannot_be_used_is_refused(desk, table):
    plain, numbered = desk.xy(SITES, "p.csv"), desk.xy(SITES, "n.csv", time=HOURS)
    tow = desk.shapes("tow", ["LINESTRING (10 10, 40 10)"], 32632, value=[3.0])
    for words, parameters in {
        'TARGETS has no field "time"': {"TARGETS": plain, **TIME},
        "times of TARGETS are numbers": {"TARGETS": numbered, **TIME},
        'AVERAGES has no field "depth"': {"AVERAGES": tow, **DEPTH},
        "TIME_SCALE would have no effect": {"TIME_SCALE": 3},
        "DATE_ORDER would have no effect": {"DATE_ORDER": 1, **DEPTH},
        "must be different": {"DEPTH_FIELD": "value"},
    }.items():
        desk.refuses(words, "estimate", **{"INPUT": table, "TARGETS": table, **GIVEN, **parameters})


@pytest.mark.parametrize(
    ("names", "more", "label"),
    [
        (["temp0", "temp10", "temp40"], {}, "depth 40"),
        (["no3_0m", "no3_10m", "no3_40m"], {}, "depth 40"),
        (["0", "10", "40"], {}, "depth 40"),
        (["hour0", "hour10", "hour40"], {}, "time 40"),
        (["y2000", "y2010", "y2040"], {"FIELDS_AXIS": 1}, "time 2040"),
        (["2024-01-01", "2024-01-01 10:00", "2024-01-02 16:00"], {}, "2024-01-02T16:00:00Z"),
        (["pm25_2024010100", "pm25_2024010110", "pm25_2024010216"], {}, "2024-01-02T16:00:00Z"),
    ],
)
def test_a_wide_table_is_mapped_at_the_levels_in_its_names(desk, names, more, label):
    cells = VALUES.reshape(20, 3).astype(object)
    cells[6, 1] = ""
    table = desk.xy(SITES[:20], **dict(zip(names, cells.T)))
    scale = {"DEPTH_SCALE" if "depth" in label else "TIME_SCALE": 30}
    maps, _ = desk.map(
        "slices", INPUT=table, FIELD=None, FIELDS=names, **GIVEN, **GRID, **scale, **more
    )
    points = stretched(np.repeat(SITES[:20], 3, axis=0), 0, np.tile([0, 10, 40], 20))
    kept = np.arange(60) != 19
    right, _ = krige(COVARIANCE, points[kept], VALUES[kept], 0.3, stretched(maps.centres, 0, 40))
    assert np.allclose(maps.values[2].ravel(), right, atol=1e-5)
    assert f'"{names[2]}" as {label}' in desk.log
    assert f'row 7, where "{names[1]}" is empty' in desk.log
    assert (desk.results["OBSERVATION_COUNT"], desk.results["SKIPPED_COUNT"]) == (59, 0)


def test_a_wide_table_takes_its_other_axis_from_a_field(desk):
    values = VALUES.reshape(30, 2).copy()
    values[11, 1] = 90
    table = desk.xy(SITES[:30], t0=values[:, 0], t20=values[:, 1], time=stamps(HOURS[:30]))
    run = {"INPUT": table, "FIELD": None, "FIELDS": ["t0", "t20"], **GIVEN, **GRID, **TIME}
    maps, _ = desk.map("slices", **run, TIMES="2024-02-01T03:00Z", DEPTH_SCALE=30)
    points = stretched(
        np.repeat(SITES[:30], 2, axis=0), np.repeat(HOURS[:30], 2), np.tile([0, 20], 30)
    )
    right, _ = krige(COVARIANCE, points, values.ravel(), 0.3, stretched(maps.centres, 3, 20))
    assert np.allclose(maps.values[1].ravel(), right, atol=1e-4)
    described = gdal.Open(desk.results["OUTPUT"])
    assert described.GetRasterBand(2).GetDescription() == "2024-02-01T03:00:00Z, depth 20"
    assert "row 12 (90)" in desk.log


def test_columns_without_clear_levels_are_refused(desk):
    names = ["t10", "t20", "t010", "s20", "y1990", "y2000"]
    table = desk.xy(SITES, depth=DEPTHS, **dict.fromkeys(names, VALUES))
    for words, parameters in {
        "FIELD is needed": {},
        "two or more": {"FIELDS": ["t10"]},
        'from "t10" and "s20"': {"FIELDS": ["t10", "s20"]},
        "both stand for depth 10": {"FIELDS": ["t10", "t010"]},
        "years or depths": {"FIELDS": ["y1990", "y2000"]},
        "FIELD would have no effect": {"FIELDS": names[:2], "FIELD": "t10"},
        "DEPTH_FIELD would have no": {"FIELDS": names[:2], "FIELDS_AXIS": 2, **DEPTH},
        "FIELDS_AXIS would have no": {"FIELD": "t10", "FIELDS_AXIS": 2, **DEPTH},
    }.items():
        desk.refuses(words, "slices", **{"INPUT": table, "FIELD": None, **parameters})

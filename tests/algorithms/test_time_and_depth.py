"""oi:slices and oi:series."""

import json
from pathlib import Path

import numpy as np
import pytest
from desk import STATISTICS, Raster, as_layer, column
from osgeo import gdal
from qgis.core import Qgis, QgsDateTimeRange, QgsRasterLayer
from qgis.PyQt.QtCore import QDateTime, Qt
from textbook import covariance, draw, krige, rms

from optimal_interpolation.processing.engine.solvers import global_solver as whole

GRID = {"EXTENT": "0,100,0,100", "PIXEL_SIZE": 10}
CELLS = Raster(np.zeros((10, 10)), (0, 10, 0, 100, 0, -10), "").centres
COV = covariance("matern32", 15, 2)
STRETCH = np.array([1, 1, 15 / 6, 15 / 40])  # scales of 6 hours and 40 metres


def stamps(hours):
    return [
        f"{each}Z"
        for each in np.datetime64("2024-02-01T00:00")
        + np.rint(np.multiply(hours, 60)).astype("m8[m]")
    ]


def casts(desk, count):
    random = np.random.default_rng(0)
    sites = np.round(random.uniform(0, [100, 100, 24, 100], (count, 4)), 1)
    targets = np.vstack(
        [
            np.column_stack([CELLS, np.tile([time, depth], (100, 1))])
            for time in (6, 18)
            for depth in (0, 50, 100)
        ]
    )
    truth = draw(COV, np.vstack([sites, targets]) * STRETCH, random)
    values = truth[:count] + random.normal(0, 0.3, count)
    path = desk.xy(sites, value=values, when=stamps(sites[:, 2]), depth=sites[:, 3])
    given = {
        "INPUT": path,
        "TIME_FIELD": "when",
        "DEPTH_FIELD": "depth",
        "DEPTHS": "0/100/50",
        **GRID,
    }
    return (
        {**given, "TIMES": "2024-02-01T06:00Z, 2024-02-01 19:00+01:00"},
        sites,
        values,
        targets,
        truth[count:],
    )


@pytest.mark.parametrize("solver", [1, 2])
def test_slices_match_the_direct_formula(desk, solver):
    given, sites, values, targets, _ = casts(desk, 1200)
    value, error = desk.map(
        "slices", TIME_SCALE=6, DEPTH_SCALE=40, SOLVER=solver, **given, **STATISTICS
    )
    expected = krige(
        COV, sites * STRETCH, values, 0.3, targets * STRETCH, np.ones((1200, 1)), np.ones((600, 1))
    )
    assert rms(np.subtract([value.flat, error.flat], expected)) < (1e-4 if solver == 1 else 0.03)
    dataset = gdal.Open(desk.results["OUTPUT"])
    assert dataset.GetRasterBand(5).GetDescription() == "2024-02-01T18:00:00Z, depth 50"


def test_the_fast_path_keeps_narrow_peaks_of_stations_at_other_times(desk, monkeypatch):
    monkeypatch.setattr(whole, "_ATTEMPTS", whole._ATTEMPTS[:1])
    random = np.random.default_rng(0)
    places = np.repeat(random.uniform(0, 100, (60, 2)), 8, axis=0)
    sites, values = (
        np.column_stack([places, np.tile(6 * np.arange(8.0), 60)]),
        random.normal(size=480),
    )
    parts = [
        {"family": "matern32", "length": 60, "signal": 5, "time_scale": 8},
        {"family": "exponential", "length": 0.5, "signal": 1, "time_scale": 40},
    ]
    model = {"format": "optimal-interpolation-model", "version": 1, "noise": 0.2}
    Path(desk.path("m.json")).write_text(json.dumps({**model, "components": parts}))
    value, _ = desk.map(
        "slices",
        INPUT=desk.xy(sites, value=values, when=sites[:, 2]),
        MODEL=desk.path("m.json"),
        TIME_FIELD="when",
        TIMES="3.5",
        **{**GRID, "PIXEL_SIZE": 0.8},
    )
    assert "fast path in 1 of 1" in desk.log

    def both(a, b):
        wide, narrow = [1, 1, 60 / 8], [1, 1, 0.5 / 40]
        return covariance("matern32", 60, 5)(a * wide, b * wide) + covariance(
            "exponential", 0.5, 1
        )(a * narrow, b * narrow)

    cells = np.column_stack([value.centres, np.full(value.flat.size, 3.5)])
    expected, _ = krige(
        both, sites, values, 0.2, cells, np.ones((480, 1)), np.ones((len(cells), 1))
    )
    assert np.abs(value.flat - expected).max() < 5e-3


def test_fitted_scales_give_honest_errors(desk):
    given, _, _, _, truth = casts(desk, 450)
    value, error = desk.map("slices", COVARIANCE=3, **given)
    assert rms((value.flat - truth) / error.flat) == pytest.approx(1, abs=0.15)


def test_netcdf_holds_the_same_slices_on_cf_axes(desk):
    given = {
        **casts(desk, 60)[0],
        "TIME_SCALE": 6,
        "DEPTH_SCALE": 40,
        "INPUT_CRS": "EPSG:32631",
        **STATISTICS,
    }
    tiff, _ = desk.map("slices", **given)
    cube, _ = desk.map("slices", OUTPUT=desk.path("cube.nc"), **given)
    np.testing.assert_array_equal(cube.values, tiff.values)
    assert cube.transform == pytest.approx(tiff.transform)
    dataset = gdal.Open(desk.path("cube.nc"))
    tags, band = dataset.GetMetadata(), dataset.GetRasterBand(5).GetMetadata()
    assert tags["NC_GLOBAL#Conventions"].startswith("CF-")
    assert tags["time#units"] == "hours since 1970-01-01 00:00:00"
    assert np.datetime64(int(float(band["NETCDF_DIM_time"])), "h") == np.datetime64("2024-02-01T18")
    assert float(band["NETCDF_DIM_depth"]) == 50


@pytest.mark.skipif(Qgis.QGIS_VERSION_INT < 33800, reason="QGIS has no time for each band")
def test_slices_play_in_the_temporal_controller(desk):
    desk.run(
        "slices",
        OUTPUT=desk.path("cube.tif"),
        TIME_SCALE=6,
        DEPTH_SCALE=40,
        **casts(desk, 60)[0],
        **STATISTICS,
    )
    layer = QgsRasterLayer(desk.path("cube.tif"))
    moment = QDateTime.fromString("2024-02-01T19:00:00Z", Qt.DateFormat.ISODate)
    assert (
        layer.temporalProperties().bandForTemporalRange(
            layer, QgsDateTimeRange(moment, moment.addSecs(60))
        )
        == 4
    )


def test_lists_of_slices_that_cannot_work_are_named(desk):
    given = casts(desk, 30)[0]
    desk.refuses("limit is 2,000", "slices", **{**given, "DEPTHS": "0/100/0.001"})
    desk.refuses("have dates", "slices", **{**given, "TIMES": "6,18"})
    desk.refuses("without DEPTH_FIELD", "slices", **{**given, "DEPTH_FIELD": None})


def test_a_series_matches_the_direct_formula_and_widens_in_a_gap(desk):
    positions = np.append(np.arange(0.0, 60, 3), np.arange(120, 180, 3))[:, None]
    values = draw(COV, positions, np.random.default_rng(1))
    path = desk.csv(depth=positions[:, 0], value=values)
    output = desk.run("series", INPUT=path, POSITION_FIELD="depth", STEP=1, **STATISTICS)["OUTPUT"]
    steps = column(output, "position")[:, None]
    expected = krige(COV, positions, values, 0.3, steps, np.ones((40, 1)), np.ones((178, 1)))
    np.testing.assert_allclose(
        [column(output, "oi_value"), column(output, "oi_error")], expected, atol=1e-8
    )


def test_groups_share_fitted_statistics_and_keep_their_own_means(desk):
    random, steps = np.random.default_rng(2), np.arange(600.0)
    truth = draw(COV, steps[:, None], random, 6).T + 50 * np.arange(6)[:, None]
    seen = np.append(random.random(599) < 0.1, True) | (steps == 0)
    values = truth[:, seen] + random.normal(0, 0.3, (6, seen.sum()))
    path = desk.csv(
        t=np.tile(steps[seen], 6), value=values.ravel(), cast=np.repeat(list("abcdef"), seen.sum())
    )
    output = desk.run("series", INPUT=path, POSITION_FIELD="t", GROUP_FIELD="cast", STEP=1)[
        "OUTPUT"
    ]
    assert rms(
        (column(output, "oi_value") - truth.ravel()) / column(output, "oi_error")
    ) == pytest.approx(1, abs=0.15)


def test_a_tide_sampled_daily_shows_at_a_fortnight(desk):
    hours = 24.0 * np.arange(120)
    path = desk.csv(when=stamps(hours), value=np.cos(2 * np.pi * hours / 12.42))
    results = desk.run(
        "series",
        INPUT=path,
        POSITION_FIELD="when",
        PERIOD=12.42,
        STEP=6,
        OUTPUT_REPORT=desk.path("r.html"),
    )
    mapped = column(results["OUTPUT"], "oi_value")
    strongest = 1 / np.fft.rfftfreq(100_000, 6)[np.abs(np.fft.rfft(mapped, 100_000)).argmax()]
    assert results["NYQUIST_PERIOD"] == 48
    assert results["ALIAS_PERIOD"] == pytest.approx(strongest, rel=0.01)
    assert "14.8 days" in Path(desk.path("r.html")).read_text(encoding="utf-8")
    assert next(as_layer(results["OUTPUT"]).getFeatures())["position"] == "2024-02-01T00:00:00Z"


@pytest.mark.parametrize("seed", range(4))
def test_a_gross_error_does_not_shrink_the_time_scale(desk, seed):
    random = np.random.default_rng(seed)
    sites = random.uniform(0, [100, 100, 48], (120, 3))
    values = draw(covariance("matern52", 20, 2), sites * [1, 1, 20 / 150], random)
    values += random.normal(0, 0.1, 120) + 10 * (np.arange(120) == 5)
    given = {"COVARIANCE": 4, "LENGTH": 20, "SIGNAL": 2, "NOISE": 0.1, "TIMES": "10", **GRID}
    path, saved = desk.xy(sites, value=values, when=sites[:, 2]), desk.path("m.json")
    desk.run("slices", INPUT=path, TIME_FIELD="when", OUTPUT_MODEL=saved, **given)
    assert 100 < json.loads(Path(saved).read_text())["components"][0]["time_scale"] < 230
    desk.refuses("MODEL is of a map", "series", INPUT=path, POSITION_FIELD="when", MODEL=saved)
    desk.refuses("Leave DATE_ORDER", "series", INPUT=path, POSITION_FIELD="when", DATE_ORDER=1)

"""Length, signal and elevation from rasters, and barriers."""

import numpy as np
import pytest
from desk import STATISTICS, Raster, column
from textbook import CORRELATIONS, covariance, draw, planar, rms, solve, survey

GRID = {"EXTENT": "0,100,0,100", "PIXEL_SIZE": 5}
CELLS = Raster(np.zeros((20, 20)), (0, 5, 0, 100, 0, -5), "").centres
FIELDS = {
    "LENGTH_RASTER": lambda x, y: 6 + 0.1 * x,
    "SIGNAL_RASTER": lambda x, y: 1 + 0.03 * y,
    "ELEVATION": lambda x, y: 0.2 * (x - 50) * (y - 50),
}


def rasters(desk, *names):
    return {
        name: desk.raster(f"{name}.tif", FIELDS[name], (-10, 2, 0, 110, 0, -2), (60, 60))
        for name in names
    }


def varying(a, b):
    """Paciorek's covariance, with 150 m of height counting as one length."""
    (length, signal, height), (other_length, other_signal, other_height) = (
        [function(*each.T) for function in FIELDS.values()] for each in (a, b)
    )
    mean = np.add.outer(length**2, other_length**2) / 2
    r = np.sqrt(planar(a, b) ** 2 / mean + np.subtract.outer(height, other_height) ** 2 / 150**2)
    return (
        np.outer(signal * length, other_signal * other_length) / mean * CORRELATIONS["matern32"](r)
    )


def observe(desk, count):
    random = np.random.default_rng(0)
    sites = random.uniform(0, 100, (count, 2))
    truth = draw(varying, np.vstack([sites, CELLS]), random)
    values = truth[:count] + random.normal(0, 0.3, count)
    return desk.xy(sites, value=values), sites, values, truth[count:]


@pytest.mark.parametrize("solver", [1, 2])
def test_varying_statistics_match_the_direct_formula(desk, solver):
    path, sites, values, _ = observe(desk, 700)
    value, error = desk.map(
        INPUT=path,
        COVARIANCE=3,
        NOISE=0.3,
        ELEVATION_SCALE=150,
        TREND=1,
        SOLVER=solver,
        **rasters(desk, *FIELDS),
        **GRID,
    )
    system = varying(sites, sites) + 0.09 * np.eye(700)
    mean, variance = solve(system, varying(sites, CELLS), varying(CELLS, CELLS).diagonal(), values)
    assert rms([value.flat - mean, error.flat - np.sqrt(variance)]) < (
        1e-5 if solver == 1 else 0.02
    )


def test_the_elevation_scale_is_fitted_and_the_errors_are_honest(desk):
    path, _, _, truth = observe(desk, 250)
    value, error = desk.map(INPUT=path, **rasters(desk, *FIELDS), **GRID)
    assert rms((value.flat - truth) / error.flat) == pytest.approx(1, abs=0.2)
    assert "elevation scale" in desk.log


ORIGIN = np.array([500_000, 5_000_000])
SEA = {"INPUT_CRS": "EPSG:32631", "EXTENT": "499850,500050,4999960,5000100", "PIXEL_SIZE": 2}


def peninsula(desk, line=False):
    """From far to the south, up to y = 70."""
    corners = np.array([[-0.5, -300], [-0.5, 70], [0.5, 70], [0.5, -300], [-0.5, -300]]) + ORIGIN
    pairs = [f"{x} {y}" for x, y in corners]
    return desk.shapes(
        "land",
        [f"LINESTRING({','.join(pairs[:2])})" if line else f"POLYGON(({','.join(pairs)}))"],
        32631,
    )


@pytest.mark.parametrize(("family", "line"), [(1, False), (2, True), (3, False)])
def test_an_observation_hardly_reaches_across_a_peninsula(desk, family, line):
    given = {
        "INPUT": desk.xy(np.array([[-3, 0]]) + ORIGIN, value=[1]),
        "BACKGROUND_VALUE": 0,
        **SEA,
        **STATISTICS,
        "COVARIANCE": family,
    }
    (free, _), (barred, _) = desk.map(**given), desk.map(BARRIERS=peninsula(desk, line), **given)
    x, y = (free.centres - ORIGIN).T
    across = (x > 0) & (np.abs(y) < 15) & (free.flat > 0.05)
    assert (barred.flat[across] / free.flat[across]).max() < 0.05
    assert np.abs(barred.flat - free.flat)[x < 0].max() < 0.06


def test_correlation_goes_around_the_tip(desk):
    given = {
        "INPUT": desk.xy(np.array([[-5, 66]]) + ORIGIN, value=[1]),
        "BACKGROUND_VALUE": 0,
        **SEA,
        **STATISTICS,
    }
    value, _ = desk.map(BARRIERS=peninsula(desk), **given)
    x, y = (value.centres - ORIGIN).T
    near_tip, down_the_coast = (value.flat[(x == 5) & (y == each)][0] for each in (73, 25))
    assert near_tip > 0.5 > 0.15 > down_the_coast


@pytest.mark.parametrize("solver", [1, 2])
def test_two_seas_get_honest_errors_and_open_water_is_unchanged(desk, solver):
    random = np.random.default_rng(1)
    cells = Raster(np.zeros((14, 20)), (-150, 10, 0, 60, 0, -10), "").centres
    points = np.vstack([random.uniform([-150, -80], [50, 40], (400, 2)), cells])
    points[:400, 0] += np.sign(points[:400, 0])
    truth = np.choose(points[:, 0] > 0, draw(covariance("matern32", 10, 2), points, random, 2).T)
    path = desk.xy(points[:400] + ORIGIN, value=truth[:400] + random.normal(0, 0.3, 400))
    given = {
        "INPUT": path,
        "INPUT_CRS": "EPSG:32631",
        "EXTENT": "499850,500050,4999920,5000060",
        "PIXEL_SIZE": 10,
        "SOLVER": solver,
    }
    given.update(STATISTICS, LENGTH=10, BACKGROUND_VALUE=0)
    (free, _), (value, error) = desk.map(**given), desk.map(BARRIERS=peninsula(desk), **given)
    scores, coast = (value.flat - truth[400:]) / error.flat, np.abs(cells[:, 0]) < 20
    assert rms(scores[coast]) == pytest.approx(1, abs=0.3)
    assert np.abs(value.flat - free.flat)[cells[:, 0] < -70].max() < 0.02 * 2


def test_with_barriers_the_error_covariance_is_positive_definite(desk):
    points = np.random.default_rng(2).uniform([-30, 20], [30, 100], (150, 2))
    points[:, 0] += np.sign(points[:, 0])
    desk.run(
        "estimate",
        INPUT=desk.xy(points[:3] + ORIGIN, value=[1, 2, 3]),
        TARGETS=desk.xy(points + ORIGIN, "t.csv"),
        INPUT_CRS="EPSG:32631",
        BARRIERS=peninsula(desk),
        OUTPUT_COVARIANCE=desk.path("c.csv"),
        **STATISTICS,
    )
    assert (
        np.linalg.eigvalsh(np.loadtxt(desk.path("c.csv"), delimiter=",", skiprows=1)[:, 1:])[0] > 0
    )


def test_the_other_algorithms_honour_local_statistics(desk):
    sites, values = survey()
    wall = desk.shapes("wall", ["LINESTRING(51 -50, 51 80)"], 32631)
    given = {
        "INPUT": desk.xy(sites, value=values),
        "COVARIANCE": 3,
        "LENGTH": 15,
        "NOISE": 0.3,
        "ELEVATION_SCALE": 150,
    }
    given.update(rasters(desk, "SIGNAL_RASTER", "ELEVATION"), BARRIERS=wall, **GRID)
    value, error = desk.map(**given)
    draws = Raster.read(desk.run("simulate", COUNT=300, **given)["OUTPUT"]).values
    assert rms((draws.mean(axis=0) - value.values) / error.values) < 0.1
    assert rms(draws.std(axis=0) / error.values - 1) < 0.1
    explained = desk.run(
        "explain", LOCATION="47.5,52.5", OUTPUT_WEIGHTS=desk.path("w.gpkg"), **given
    )
    assert column(explained["OUTPUT_WEIGHTS"], "oi_weight") @ values == pytest.approx(
        value.values[9, 9], abs=1e-4
    )
    gradient, _ = desk.map("derivatives", STEP=5, **given)
    np.testing.assert_allclose(
        gradient.values[0, :, 1:-1], np.gradient(value.values, 5, axis=1)[:, 1:-1], atol=1e-4
    )
    assert desk.run("design", COUNT=0, **given)["ERROR_BEFORE"] == pytest.approx(
        rms(error.values), rel=1e-3
    )

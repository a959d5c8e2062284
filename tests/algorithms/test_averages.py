"""Averages as targets and as observations, and errors that are shared."""

import numpy as np
import pytest
import textbook
from desk import STATISTICS, as_layer
from numpy.testing import assert_allclose

from optimal_interpolation import load_model

SITES, VALUES = textbook.survey()
COV = textbook.covariance("exponential", 15, 2)
GIVEN = {**STATISTICS, "COVARIANCE": 2, "INPUT_CRS": "EPSG:32631"}
FINE = np.mgrid[0.5:100, 0.5:100].reshape(2, -1).T
X, Y = FINE.T
SHAPES = {
    "POLYGON((10 10,50 10,50 50,10 50,10 10),(20 20,40 20,40 30,20 30,20 20))": (abs(X - 30) < 20)
    & (abs(Y - 30) < 20)
    & ~((abs(X - 30) < 10) & (abs(Y - 25) < 5)),
    "MULTIPOLYGON(((60 60,80 60,80 90,60 90,60 60)),((0 80,10 80,10 100,0 100,0 80)))": (
        (abs(X - 70) < 10) & (abs(Y - 75) < 15)
    )
    | ((X < 10) & (Y > 80)),
}


def square(x, y, side):
    return f"POLYGON(({x} {y},{x + side} {y},{x + side} {y + side},{x} {y + side},{x} {y}))"


def block_kriging(cov, sites, values, supports):
    """From lists of points with weights."""
    cross = np.column_stack([cov(sites, points) @ weights for points, weights in supports])
    prior = np.array([[a @ cov(p, q) @ b for q, b in supports] for p, a in supports])
    system = cov(sites, sites) + 0.09 * np.eye(len(sites))
    return textbook.solve(
        system, cross, prior, values, np.ones((len(sites), 1)), np.ones((len(supports), 1))
    )


def even(points):
    return points, np.full(len(points), 1 / len(points))


@pytest.mark.parametrize("solver", [1, 2])
def test_polygons_with_holes_and_parts_match_fine_block_kriging(desk, solver):
    job = {
        "INPUT": desk.xy(SITES, value=VALUES),
        "TARGETS": desk.shapes("areas", SHAPES, 32631),
        **GIVEN,
    }
    value, covariance = block_kriging(
        COV, SITES, VALUES, [even(FINE[inside]) for inside in SHAPES.values()]
    )
    found = desk.estimate(**job, SOLVER=solver)
    assert_allclose(found[0], value, atol=0.005)
    assert_allclose(found[1], np.sqrt(covariance.diagonal()), rtol=0.01)


def test_the_error_covariance_between_lines(desk):
    lines = ["LINESTRING(10 10,10 40,50 40)", None, "LINESTRING(12 12,60 48)"]
    steps = np.arange(0.05, 70, 0.1)
    bent = np.column_stack([10 + np.maximum(steps - 30, 0), 10 + np.minimum(steps, 30)])
    value, covariance = block_kriging(
        COV, SITES, VALUES, [even(bent), even(12 + np.outer(steps / 70, [48, 36]))]
    )
    job = {
        "INPUT": desk.xy(SITES, value=VALUES),
        "TARGETS": desk.shapes("lines", lines, 32631),
        **GIVEN,
    }
    assert_allclose(
        desk.estimate(**job, OUTPUT_COVARIANCE=desk.path("c.csv"))[0, ::2], value, atol=0.005
    )
    matrix = np.genfromtxt(desk.path("c.csv"), delimiter=",")[1:, 1:]
    assert_allclose(matrix[::2, ::2], covariance, rtol=0.01)
    assert np.isnan(matrix[1]).all()
    desk.refuses(
        "global solver is needed", "estimate", **job, OUTPUT_COVARIANCE=desk.path("c.csv"), SOLVER=2
    )


def test_on_the_sphere_an_average_weighs_by_true_area(desk):
    sites = SITES * [0.3, 0.5] + [165, 35]
    lattice = np.mgrid[170.25:190:0.5, 40.25:80:0.5].reshape(2, -1).T
    weights = np.cos(np.radians(lattice[:, 1]))
    cov = textbook.covariance("exponential", 8e5, 2, textbook.chord)
    value, covariance = block_kriging(cov, sites, VALUES, [(lattice, weights / weights.sum())])
    targets = desk.shapes("box", ["POLYGON((170 40,190 40,190 80,170 80,170 40))"], 4326)
    job = {**STATISTICS, "COVARIANCE": 2, "LENGTH": 8e5, "OUTPUT": desk.path("mean.gpkg")}
    found = desk.estimate(INPUT=desk.lonlat(sites, value=VALUES), TARGETS=targets, **job)
    assert_allclose(found[:, 0], [value[0], covariance[0, 0] ** 0.5], atol=0.004)
    layer = as_layer(job["OUTPUT"])
    assert layer.renderer().classAttribute() == "oi_value"
    assert layer.renderer().ranges()[0].lowerValue() <= found[0, 0]


def test_the_error_of_an_average_covers_the_truth(desk):
    random = np.random.default_rng(0)
    boxes = np.mgrid[0:1500:50, 0:1000:50].reshape(2, -1).T
    inner = np.mgrid[1:20:2, 1:20:2].reshape(2, -1).T
    offsets = random.uniform(-5, 25, (4, 2))
    # Six hundred squares, too far apart to correlate, each with four sites.
    truths = textbook.draw(
        textbook.covariance("gaussian", 8, 2), np.vstack([offsets, inner]), random, len(boxes)
    )
    sites = (boxes[:, None] + offsets).reshape(-1, 2)
    table = desk.xy(sites, value=truths[:4].T.ravel() + random.normal(0, 0.3, len(sites)))
    targets = desk.shapes("squares", [square(x, y, 20) for x, y in boxes], 32631)
    value, error = desk.estimate(
        INPUT=table, TARGETS=targets, **{**GIVEN, "COVARIANCE": 1, "LENGTH": 8}, TREND=1
    )
    assert np.std((value - truths[4:].mean(axis=0)) / error) == pytest.approx(1, abs=0.08)


def test_without_noise_the_map_averages_back_to_observed_averages(desk):
    areas = desk.shapes("areas", SHAPES, 32631, mean=[3.0, -2.0])
    job = {
        "INPUT": desk.xy(SITES[:10], value=VALUES[:10]),
        "AVERAGES": areas,
        "AVERAGES_FIELD": "mean",
        **GIVEN,
    }
    value, _ = desk.map(
        **job,
        AVERAGES_NOISE=0,
        EXTENT="0,100,0,100",
        PIXEL_SIZE=1,
        OUTPUT_REPORT=desk.path("r.html"),
    )
    assert_allclose(
        [value.values[::-1].T.ravel()[inside].mean() for inside in SHAPES.values()],
        [3, -2],
        atol=0.02,
    )
    assert desk.results["OBSERVATION_COUNT"] == 12
    found = desk.estimate(INPUT=areas, FIELD="mean", TARGETS=areas, **{**GIVEN, "NOISE": 0})
    assert_allclose(found, [[3, -2], [0, 0]], atol=0.03)
    patched, _ = desk.map(
        **job,
        SOLVER=2,
        AVERAGES_NOISE=0,
        EXTENT="0,100,0,100",
        PIXEL_SIZE=1,
        OUTPUT_REPORT=desk.path("r.html"),
    )
    assert_allclose(patched.values, value.values, atol=0.02)
    desk.refuses("needed for observed averages alone", INPUT=areas, FIELD="mean", SOLVER=2)


def test_statistics_fitted_from_averages_are_those_of_the_field(desk):
    corners, fine = (
        np.mgrid[0:100:10, 0:100:10].reshape(2, -1).T,
        np.mgrid[1:10:2, 1:10:2].reshape(2, -1).T,
    )
    points = (corners[:, None] + fine).reshape(-1, 2)
    cov = textbook.covariance("gaussian", 12, 2)
    means = textbook.draw(cov, points, np.random.default_rng(1)).reshape(100, -1).mean(axis=1)
    areas = desk.shapes("areas", [square(x, y, 10) for x, y in corners], 32631, value=means)
    assert desk.run("fit", INPUT=areas, COVARIANCE=1, NOISE=0.02)["FITTED_LENGTH"] == pytest.approx(
        12, rel=0.12
    )


def tracks(seed):
    random = np.random.default_rng(seed)
    sites = np.mgrid[2:100:5, 1:100:4].reshape(2, -1).T * 1.0
    truth = textbook.draw(textbook.covariance("exponential", 100, 1), sites, random)
    track = (sites[:, 0] // 5).astype(int)
    return (
        sites,
        track,
        truth,
        truth + random.normal(0, 0.9, 20)[track] + random.normal(0, 0.19**0.5, len(sites)),
    )


@pytest.mark.parametrize("solver", [1, 2])
def test_an_offset_common_to_a_track_stops_striping_the_map(desk, solver):
    sites, track, truth, values = tracks(2)
    table = desk.xy(sites, value=values, track=[f"pass {each}" for each in track])
    job = {
        "INPUT": table,
        "TARGETS": table,
        "COVARIANCE": 2,
        "LENGTH": 100,
        "SIGNAL": 1,
        "NOISE": 1,
        "SOLVER": solver,
    }
    striped, _ = desk.estimate(**job)
    value, error = desk.estimate(**job, NOISE_GROUP_FIELD="track", NOISE_CORRELATION=0.81)

    def stripes(found):
        return np.std(np.diff((found - truth).reshape(20, -1).mean(axis=1)))

    assert stripes(value) < 0.75 * stripes(striped)
    assert 0.4 < np.sqrt(np.mean(((value - truth) / error) ** 2)) < 1.6


@pytest.mark.parametrize(
    "sharing",
    [
        {"NOISE_GROUP_FIELD": "g"},
        {"NOISE_LENGTH": 9},
        {"NOISE_GROUP_FIELD": "g", "NOISE_LENGTH": 9},
    ],
)
def test_shared_errors_match_the_direct_formula(desk, sharing):
    groups, own, targets = np.arange(60) % 4, np.linspace(0.2, 1, 60), FINE[::777]
    pattern = np.exp(-textbook.planar(SITES, SITES) / sharing.get("NOISE_LENGTH", np.inf))
    pattern *= (groups[:, None] == groups) | ("NOISE_GROUP_FIELD" not in sharing)
    system = COV(SITES, SITES) + np.outer(own, own) * (0.6 * pattern + 0.4 * np.eye(60))
    value, variance = textbook.solve(system, COV(SITES, targets), 4, VALUES)
    job = {
        "INPUT": desk.xy(SITES, value=VALUES, g=groups, sd=own),
        "TARGETS": desk.xy(targets, "at.csv"),
        **GIVEN,
    }
    found = desk.estimate(
        **{**job, "NOISE": None}, NOISE_FIELD="sd", TREND=1, NOISE_CORRELATION=0.6, **sharing
    )
    assert_allclose(found, [value, np.sqrt(variance)], atol=1e-6)


def test_the_shared_part_is_fitted_and_saved(desk):
    sites, track, _, values = tracks(3)
    job = {
        "INPUT": desk.xy(sites, value=values, track=track),
        "OUTPUT_MODEL": desk.path("model.json"),
    }
    assert desk.run("validate", **job, NOISE_GROUP_FIELD="track")["VERDICT"] == "pass"
    assert load_model(job["OUTPUT_MODEL"]).errors.correlation == pytest.approx(0.81, abs=0.15)
    desk.refuses("Give NOISE_GROUP_FIELD", INPUT=job["INPUT"], MODEL=job["OUTPUT_MODEL"])
    desk.refuses("needs to know which errors are shared", INPUT=job["INPUT"], NOISE_CORRELATION=0.5)

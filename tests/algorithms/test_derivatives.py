"""oi:derivatives."""

import numpy as np
import pytest
import textbook
from desk import STATISTICS
from numpy.testing import assert_allclose

from optimal_interpolation import load_model

SITES, VALUES = textbook.survey(0, 80, "gaussian")
GIVEN = {**STATISTICS, "COVARIANCE": 1, "EXTENT": "0,100,0,100", "PIXEL_SIZE": 2}


@pytest.fixture
def job(desk):
    return {"INPUT": desk.xy(SITES, value=VALUES), **GIVEN}


def differences(values, step):
    middle = values[1:-1, 1:-1]
    east, west, north, south = (
        values[1:-1, 2:],
        values[1:-1, :-2],
        values[:-2, 1:-1],
        values[2:, 1:-1],
    )
    return (
        np.array(
            [
                (east - west) / 2,
                (north - south) / 2,
                (east + west + north + south - 4 * middle) / step,
            ]
        )
        / step
    )


def test_true_derivatives_and_their_errors_match_the_closed_form(desk, job):
    value, error = desk.map("derivatives", **{**job, "PIXEL_SIZE": 0.5}, TREND=1)
    cov, offsets = textbook.covariance("gaussian", 15, 2), value.centres[None] - SITES[:, None]
    cross = cov(SITES, value.centres)
    factors = [
        -2 * offsets[..., 0] / 15**2,
        -2 * offsets[..., 1] / 15**2,
        4 * ((offsets**2).sum(axis=2) - 15**2) / 15**4,
    ]
    for band, (factor, prior) in enumerate(zip(factors, [8 / 15**2, 8 / 15**2, 128 / 15**4])):
        mean, variance = textbook.solve(
            cov(SITES, SITES) + 0.09 * np.eye(80), cross * factor, prior, VALUES
        )
        assert_allclose(
            [value.values[band].ravel(), error.values[band].ravel()],
            [mean, np.sqrt(variance)],
            atol=2e-3 * prior**0.5,
        )


@pytest.mark.parametrize("solver", [1, 2])
def test_with_a_step_they_are_the_differences_of_the_map(desk, job, solver):
    background = desk.raster(
        "guess.tif", lambda x, y: np.sin(x / 20) * y / 30, (-20, 5, 0, 120, 0, -5), (28, 28)
    )
    height = desk.raster(
        "height.tif", lambda x, y: np.cos(y / 9), (-20, 4, 0, 120, 0, -4), (35, 35)
    )
    job.update(COVARIANCE=2, BACKGROUND=background, COVARIATES=[height], TREND=4, SOLVER=solver)
    mapped, _ = desk.map(**job)
    found, _ = desk.map("derivatives", **job, STEP=2)
    assert_allclose(found.values[:, 1:-1, 1:-1], differences(mapped.values, 2), atol=2e-3)


def test_on_the_sphere_the_backgrounds_own_gradient_is_true_east_and_north(desk):
    def guess(lon, lat):
        return 100 * np.sin(np.radians(lat)) + 50 * np.cos(np.radians(lat)) * np.sin(
            np.radians(lon)
        )

    sites = SITES * [0.2, 0.2] + [170, 50]
    background = desk.raster("guess.tif", guess, (-180, 0.5, 0, 90, 0, -0.5), (360, 720), 4326)
    job = {
        **GIVEN,
        "LENGTH": 3e5,
        "EXTENT": "170,190,50,70",
        "PIXEL_SIZE": 1,
        "BACKGROUND": background,
    }
    found, _ = desk.map("derivatives", INPUT=desk.lonlat(sites, value=guess(*sites.T)), **job)
    lon, lat = np.radians(found.centres.T)
    expected = [50 * np.cos(lon), 100 * np.cos(lat) - 50 * np.sin(lat) * np.sin(lon)]
    assert_allclose(found.values[:2].reshape(2, -1) * textbook.RADIUS, expected, atol=0.2)


def test_the_errors_cover_the_true_slopes(desk):
    random = np.random.default_rng(1)
    sites, waves = random.uniform(0, 400, (1500, 2)), random.normal(0, 2**0.5 / 15, (2, 3000))
    phases, size = random.uniform(0, 2 * np.pi, 3000), (8 / 3000) ** 0.5
    values = size * np.cos(sites @ waves + phases).sum(axis=1) + random.normal(0, 0.3, 1500)
    job = {**GIVEN, "EXTENT": "0,400,0,400", "PIXEL_SIZE": 10}
    value, error = desk.map("derivatives", INPUT=desk.xy(sites, value=values), **job)
    angles = value.centres @ waves + phases
    truth = -size * np.vstack([waves @ np.sin(angles).T, (waves**2).sum(axis=0) @ np.cos(angles).T])
    scores = (value.values.reshape(3, -1) - truth) / error.values.reshape(3, -1)
    assert_allclose((np.abs(scores) < 1).mean(axis=1), 0.683, atol=0.05)


def test_rough_families_ask_for_a_step_unless_the_fit_chose_them(desk, job):
    desk.refuses(
        "too rough to have a gradient. Give STEP", "derivatives", **{**job, "COVARIANCE": 2}
    )
    value, _ = desk.map("derivatives", **{**job, "COVARIANCE": 3})
    assert (
        np.isfinite(value.values[:2]).all()
        and np.isnan(value.values[2]).all()
        and "Give STEP" in desk.log
    )
    rough = desk.xy(SITES, "rough.csv", value=textbook.survey(0, 80, "exponential")[1])
    value, _ = desk.map(
        "derivatives", INPUT=rough, PIXEL_SIZE=5, OUTPUT_MODEL=desk.path("model.json")
    )
    assert "exponential" in {part.family for part in load_model(desk.path("model.json")).components}
    assert "too rough for a true east gradient" in desk.log
    assert np.isfinite(value.values).all()

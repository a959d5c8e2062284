"""The error covariance, as oi:explain shows it and as oi:simulate draws from it."""

import numpy as np
import pytest
import textbook
from desk import STATISTICS, Raster, as_layer, column
from numpy.testing import assert_allclose, assert_array_equal

from optimal_interpolation.processing.engine.covariance import Component
from optimal_interpolation.processing.engine.covariance.spatial import SpatialKernel
from optimal_interpolation.processing.engine.posterior.random_fields import RandomFields
from optimal_interpolation.processing.engine.space.geometry import Plane, Sphere
from optimal_interpolation.processing.engine.support.monitor import Monitor
from optimal_interpolation.processing.engine.variables import Domain

SITES, VALUES = textbook.survey(0, 40)
SITES[1] = SITES[0]
COV = textbook.covariance("matern32", 15, 2)


@pytest.fixture
def job(desk):
    return {
        "INPUT": desk.xy(SITES, value=VALUES),
        **STATISTICS,
        "TREND": 3,
        "EXTENT": "-20,120,0,100",
        "PIXEL_SIZE": 10,
    }


def posterior(targets):
    designs = (np.column_stack([np.ones(len(each)), each]) for each in (SITES, targets))
    return textbook.solve(
        COV(SITES, SITES) + 0.09 * np.eye(40),
        COV(SITES, targets),
        COV(targets, targets),
        VALUES,
        *designs,
    )


def correlation(covariance):
    return covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))


@pytest.mark.parametrize("solver", [1, 2])
def test_the_weights_reproduce_the_estimate(desk, job, solver):
    outputs = dict.fromkeys(["OUTPUT_WEIGHTS", "OUTPUT_REPRESENTER"], "TEMPORARY_OUTPUT")
    results = desk.run("explain", **job, LOCATION="33,61", SOLVER=solver, **outputs)
    found = Raster.read(results["OUTPUT"])
    value, covariance = posterior(np.vstack([[33, 61], found.centres]))
    weights = column(results["OUTPUT_WEIGHTS"], "oi_weight")
    assert (weights @ VALUES, weights.sum(), results["VALUE"]) == pytest.approx(
        (value[0], 1, value[0])
    )
    assert_allclose(found.flat, correlation(covariance)[0, 1:], atol=1e-5)
    nearest = SITES[[textbook.planar(SITES, np.array([[33, 61]])).argmin()]]
    assert_allclose(
        Raster.read(results["OUTPUT_REPRESENTER"]).flat, COV(nearest, found.centres)[0], atol=1e-5
    )


def explained(desk, sites, values, place, **parameters):
    """Return the results, the weights and the terms."""
    results = desk.run(
        "explain",
        INPUT=desk.xy(sites, value=values),
        LOCATION=f"{place[0]},{place[1]}",
        OUTPUT_WEIGHTS="TEMPORARY_OUTPUT",
        PIXEL_SIZE=25,
        **parameters,
    )
    return results, *(column(results["OUTPUT_WEIGHTS"], name) for name in ("oi_weight", "oi_term"))


@pytest.mark.parametrize("offset", [0.5, 9])
def test_the_weights_reproduce_the_estimate_beside_a_lone_extreme(desk, offset):
    random = np.random.default_rng(0)
    sites = random.uniform(0, 100, (80, 2))
    values = np.sin(sites / 20).sum(axis=1) + random.normal(0, 0.05, 80)
    values[0] += 15
    results, weights, terms = explained(desk, sites, values, sites[0] + offset)
    assert "lone extreme" in desk.log
    assert [weights @ values, terms.sum()] == pytest.approx([results["VALUE"]] * 2)
    assert weights.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    "parameters",
    [{}, {"TRANSFORM": 1, "BACKGROUND_VALUE": 1}, {**STATISTICS, "LOWER_BOUND": 0, "NOISE": 3}],
)
def test_the_terms_add_up_to_the_sum_under_a_transform_or_a_bound(desk, parameters):
    values = np.exp(1.5 * (VALUES - VALUES.mean()) / VALUES.std())
    results, _, terms = explained(desk, SITES, values, (33, 61), **parameters)
    assert terms.sum() == pytest.approx(results["WEIGHTED_SUM"])
    assert results["VALUE"] != pytest.approx(results["WEIGHTED_SUM"])
    assert "is the mean of all that the field may be" in desk.log


def test_weights_are_styled_and_a_location_is_checked(desk, job):
    desk.run("explain", **job, LOCATION="33,61", OUTPUT_WEIGHTS=desk.path("weights.gpkg"))
    layer = as_layer(desk.path("weights.gpkg"))
    assert len(layer.renderer().rootRule().children()) == 9
    desk.refuses("Write it like", "explain", **job, LOCATION="Boston")


def test_conditional_draws_converge_on_the_map_its_error_and_their_correlation(desk, job):
    draws = Raster.read(desk.run("simulate", **job, COUNT=1000)["OUTPUT"])
    value, covariance = posterior(draws.centres)
    scores = (draws.values.reshape(1000, -1) - value) / np.sqrt(covariance.diagonal())
    assert np.abs(scores.mean(axis=0)).max() < 0.13
    assert_allclose(scores.std(axis=0), 1, atol=0.1)
    assert scores.std() == pytest.approx(1, abs=0.015)
    assert np.abs(np.corrcoef(scores.T) - correlation(covariance)).max() < 0.15


def test_a_seed_fixes_the_draws_whatever_the_extent_or_count(desk, job):
    def draws(**change):
        return Raster.read(
            desk.run("simulate", **{**job, "COUNT": 3, "SEED": 5, **change})["OUTPUT"]
        ).values

    assert_array_equal(draws(), draws())
    assert_allclose(draws(EXTENT="0,50,0,100", COUNT=30)[:3], draws()[:, :, 2:7], atol=1e-4)
    assert np.abs(draws(SEED=6) - draws()).mean() > 0.2


def test_without_noise_every_draw_meets_the_observations_also_when_transformed(desk, job):
    sites = np.array([[15, 15], [55, 35], [85, 95], [25, 75.0]])
    job.update(
        INPUT=desk.xy(sites, value=[1, 20, 3, 0.5]), NOISE=0, COVARIANCE=2, SIGNAL=1, TREND=0
    )
    draws = Raster.read(desk.run("simulate", **job, TRANSFORM=1, COUNT=5)["OUTPUT"])
    cells = textbook.planar(sites, draws.centres).argmin(axis=1)
    assert_allclose(draws.values.reshape(5, -1)[:, cells], [[1, 20, 3, 0.5]] * 5, rtol=1e-3)
    assert (draws.values > 0).all()


def test_unconditional_draws_need_only_statistics_and_an_area(desk):
    job = {
        "FIELD": None,
        "COVARIANCE": 2,
        "LENGTH": 5,
        "SIGNAL": 2,
        "EXTENT": "0,200,0,200",
        "PIXEL_SIZE": 5,
    }
    values = Raster.read(desk.run("simulate", **job, BACKGROUND_VALUE=7, COUNT=30)["OUTPUT"]).values
    assert (values.mean(), values.std()) == pytest.approx((7, 2), abs=0.06)
    assert np.mean((values[:, 1:] - 7) * (values[:, :-1] - 7)) / 4 == pytest.approx(
        np.exp(-1), abs=0.03
    )
    desk.refuses("Give LENGTH", "simulate", **{**job, "LENGTH": None})
    desk.refuses("Give EXTENT", "simulate", **{**job, "EXTENT": None})
    desk.refuses("REJECT would have no effect without INPUT", "simulate", **job, REJECT=5)
    desk.refuses("from 1 to 1,000", "simulate", **job, COUNT=0)


@pytest.mark.parametrize("family", textbook.CORRELATIONS)
@pytest.mark.parametrize(("geometry", "length"), [(Plane(), 30), (Sphere((0, 60)), 3e6)])
def test_random_fields_have_the_models_covariance(family, geometry, length):
    parts = [Component(family, length, 1, length / 3, 40)]
    points = geometry.place(*np.array([[0, 0, 0.3, 9, -9, 40], [60, 63, 60.1, 66, 66, 50]]))
    draws = RandomFields(parts, Domain(geometry), 3000, 0).at(points, Monitor())
    expected = SpatialKernel(parts, geometry).between(points, points)
    assert_allclose(draws @ draws.T / 3000, expected, atol=0.08)
    assert np.var(draws[0] - draws[2]) == pytest.approx(2 - 2 * expected[0, 2], rel=0.1)


@pytest.mark.parametrize("trend", [1, 3])
def test_patches_give_the_same_draws_as_the_global_solver(desk, trend):
    sites, values = textbook.survey(9, 1500, "exponential", 10, 1)
    job = {"INPUT": desk.xy(sites, value=values), "PIXEL_SIZE": 4, "COUNT": 6, "TREND": trend}
    job |= {"COVARIANCE": 2, "LENGTH": 10, "SIGNAL": 1, "NOISE": 0.3}
    whole, patched = (
        Raster.read(desk.run("simulate", **job, SOLVER=each)["OUTPUT"]).values for each in (1, 2)
    )
    assert "Solver: patches" in desk.log
    assert textbook.rms(patched - whole) < 0.01 < 0.2 < whole.std(axis=0).mean()

"""What must hold for any data."""

import numpy as np
import pytest
import textbook
from numpy.testing import assert_allclose

from optimal_interpolation import Interpolation, InterpolationError
from optimal_interpolation.processing.engine.covariance import Component
from optimal_interpolation.processing.engine.covariance.spatial import SpatialKernel
from optimal_interpolation.processing.engine.space.geometry import Plane, Sphere
from optimal_interpolation.processing.engine.space.operators import Operator

GIVEN = {"covariance": "matern32", "length": 15, "signal": 2, "noise": 0.3}
TARGETS = np.random.default_rng(9).uniform(-10, 110, (50, 2))


def both(estimate):
    return np.array([estimate.value, estimate.error])


def test_a_cell_does_not_depend_on_the_extent():
    sites, values = textbook.survey(0, 400)
    analysis = Interpolation(*sites.T, values, **GIVEN)
    axis = np.arange(0, 100, 0.25)
    whole, part = analysis.on_grid(axis, axis), analysis.on_grid(axis[37:290], axis[101:333])
    assert_allclose(both(whole)[:, 101:333, 37:290], both(part), atol=2e-3)


@pytest.mark.parametrize("count", [80, 400])
def test_the_fitted_map_does_not_depend_on_row_order_unit_or_offset(count):
    sites, values = textbook.survey(1, count)
    order = np.random.default_rng(0).permutation(count)
    plain = both(Interpolation(*sites.T, values).at(*TARGETS.T))
    assert_allclose(
        both(Interpolation(*sites[order].T, values[order]).at(*TARGETS.T)), plain, atol=1e-6
    )
    for unit, offset in ((1e-12, 0), (1e12, 0), (1.8, 1e5)):
        found = Interpolation(*sites.T, values * unit + offset).at(*TARGETS.T)
        assert_allclose([(found.value - offset) / unit, found.error / unit], plain, atol=1e-3)


@pytest.mark.parametrize("seed", range(15))
def test_another_observation_never_raises_the_error(seed):
    random = np.random.default_rng(seed)
    sites, values = textbook.survey(seed, 30)
    given = {
        "covariance": random.choice(list(textbook.CORRELATIONS)),
        "length": 10 ** random.uniform(0, 2),
        "signal": 2,
        "noise": random.choice([1e-3, 0.1, 5]),
        "trend": random.choice(["none", "constant", "linear"]),
    }
    fewer = Interpolation(*sites[1:].T, values[1:], **given).at(*TARGETS.T).error
    more = Interpolation(*sites.T, values, **given).at(*TARGETS.T).error
    assert (more >= 0).all()
    assert (more <= fewer + 1e-6).all()


def test_without_noise_the_map_meets_the_observations():
    sites, values = textbook.survey()
    found = Interpolation(*sites.T, values, **{**GIVEN, "noise": 0}).at(*sites.T)
    assert_allclose(both(found), [values, 0 * values], atol=1e-5)


def test_repeated_sites_are_merged_exactly():
    sites, values = textbook.survey()
    sites[20:40] = sites[0], *sites[:19]
    noise = np.linspace(0, 1, len(sites))
    expected = textbook.krige(textbook.covariance("matern32", 15, 2), sites, values, noise, TARGETS)
    found = Interpolation(*sites.T, values, background=0, **{**GIVEN, "noise": noise}).at(
        *TARGETS.T
    )
    assert_allclose(both(found), expected, atol=1e-8)


def test_repeated_sites_that_disagree_without_noise_are_averaged():
    with pytest.warns(UserWarning, match="disagree"):
        analysis = Interpolation([0, 0, 9], [0, 0, 0], [1, 3, 7], **{**GIVEN, "noise": 0})
    assert analysis.at(0, 0).value == pytest.approx(2)


@pytest.mark.parametrize("family", textbook.CORRELATIONS)
@pytest.mark.parametrize("geometry", [Plane(), Sphere((20.0, 50.0))])
def test_anisotropic_covariances_are_positive_definite(family, geometry):
    points = geometry.place(*np.random.default_rng(0).uniform([-180, -90], [180, 90], (300, 2)).T)
    length = 100 if geometry == Plane() else 9e6
    matrix = SpatialKernel([Component(family, length, 1, length / 8, 40)], geometry).between(
        points, points
    )
    assert_allclose(matrix.diagonal(), 1)
    assert np.linalg.eigvalsh(matrix).min() > -1e-10


@pytest.mark.parametrize("place", [(0, 0), (100, 55), (180, -70)])
def test_the_bearing_holds_all_over_the_sphere(place):
    sphere = Sphere()
    kernel = SpatialKernel([Component("exponential", 2e4, 1, 5e3, 30)], sphere)

    def step(metres, bearing):
        east, north = np.degrees(metres / textbook.RADIUS) * np.array(
            [np.sin(bearing), np.cos(bearing)]
        )
        return place[0] + east / np.cos(np.radians(place[1])), place[1] + north

    points = sphere.place(
        *np.array([place, step(2e4, np.radians(30)), step(5e3, np.radians(120))]).T
    )
    assert_allclose(kernel.between(points[:1], points[1:]), np.exp(-1), rtol=5e-3)


def test_weighted_sums_have_the_covariance_of_their_points():
    points, weights = TARGETS[:6], np.array([0.5, 0.5, 1, -1, 2, -1])
    matrix = np.array([[0.5, 0.5, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0], [0, 0, 0, -1, 2, -1]])
    expected = matrix @ textbook.covariance("gaussian", 40, 1)(points, points) @ matrix.T
    kernel = SpatialKernel([Component("gaussian", 40, 1)], Plane())
    operator = Operator.of(points, weights, [2, 1, 3])
    assert_allclose(operator.take(np.array([2, 0])).covariance(kernel, operator), expected[[2, 0]])
    assert_allclose(operator.variance(kernel), expected.diagonal())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"noise": -1}, "noise is -1"),
        ({"length": 0}, "length is 0"),
        ({"covariance": "cubic"}, "choose from gaussian"),
        ({"covariates": [np.ones(60)]}, "constant or repeats"),
        ({"covariates": [np.ones(59)]}, "must have shape"),
    ],
)
def test_bad_arguments_are_named(change, words):
    sites, values = textbook.survey()
    with pytest.raises(InterpolationError, match=words):
        Interpolation(*sites.T, values, **{**GIVEN, **change})

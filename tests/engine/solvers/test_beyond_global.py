"""Observed averages, design and draws with patches, against the global solver."""

import numpy as np
import pytest
import textbook
from numpy.testing import assert_allclose

from optimal_interpolation import Interpolation, InterpolationError

AXIS = np.linspace(0, 100, 40)
X, Y = np.meshgrid(AXIS, AXIS)
FIELDS = [("exponential", 20, 0.2), ("gaussian", 10, 0.2)]


def square(x, y, side):
    ring = [(x, y), (x + side, y), (x + side, y + side), (x, y + side), (x, y)]
    return {"type": "Polygon", "coordinates": [ring]}


# In the hole, across its rim, among the sites, beyond them all, and a line through everything.
SHAPES = [
    square(55, 50, 15),
    square(65, 55, 30),
    square(5, 5, 35),
    square(400, 40, 20),
    {"type": "LineString", "coordinates": [(10, 60), (90, 60)]},
]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def network(family, length, noise):
    random = np.random.default_rng(0)
    sites = random.uniform(0, 100, (1200, 2))
    sites = sites[np.hypot(*(sites - [65, 60]).T) > 22]
    system = textbook.covariance(family, length, 1)(sites, sites) + noise**2 * np.eye(len(sites))
    values = np.linalg.cholesky(system) @ random.normal(size=len(sites))
    return (*sites.T, values), {"covariance": family, "length": length, "signal": 1, "noise": noise}


@pytest.fixture(scope="module", params=FIELDS)
def with_averages(request):
    data, given = network(*request.param)
    plain = Interpolation(*data, **given)
    expected = plain.over(SHAPES)
    observed = expected.value + expected.error * [2, -2, 2, 2, -2]
    more = {"averages": list(zip(SHAPES, observed)), "averages_noise": 0.02, **given}
    solved = [Interpolation(*data, solver=each, **more) for each in ("patches", "global")]
    return plain, *solved, np.append(data[2], observed)


def test_observed_averages_move_the_map_as_they_do_the_global_one(with_averages):
    plain, ours, exact = (each.on_grid(AXIS, AXIS) for each in with_averages[:3])
    assert rms(exact.value - plain.value) > 0.2
    assert rms(ours.value - exact.value) < 0.015
    assert rms(ours.error - exact.error) < 0.002 < rms(exact.error - plain.error) / 10


def test_the_map_meets_them_and_each_is_predicted_from_the_rest(with_averages):
    ours, exact = (each.over(SHAPES) for each in with_averages[1:3])
    assert (np.abs(ours.value - exact.value) < 2 * exact.error).all()
    assert_allclose(ours.error, exact.error, rtol=0.01)
    ours, exact = (each.cross_validate() for each in with_averages[1:3])
    assert_allclose(ours.predicted[-5:], exact.predicted[-5:], atol=0.05)
    assert rms(ours.predicted - exact.predicted) < 0.05


def test_new_values_and_draws_with_observed_averages(with_averages):
    _, ours, exact, values = with_averages
    changed = values + np.append(np.zeros(len(values) - 1), 0.5)
    maps = [each.with_values(changed).at(X, Y).value for each in (ours, exact)]
    assert rms(maps[0] - maps[1]) < 0.02 < rms(maps[1] - exact.at(X, Y).value) / 3
    assert rms(ours.draws(X, Y, count=3) - exact.draws(X, Y, count=3)) < 0.02


def test_averages_alone_need_the_global_solver():
    given = {"covariance": "exponential", "length": 20, "signal": 1, "noise": 0.2}
    with pytest.raises(InterpolationError, match="needed for observed averages alone"):
        Interpolation([], [], [], averages=list(zip(SHAPES, range(5))), solver="patches", **given)


@pytest.mark.parametrize("field", FIELDS)
def test_a_design_is_as_good_as_the_global_one_and_tells_its_true_error(field):
    (x, y, values), given = network(*field)
    ours, exact = (
        Interpolation(x, y, values, solver=each, **given).design(X, Y, count=25)
        for each in ("patches", "global")
    )
    assert len(set(ours.chosen)) == 25
    assert_allclose(ours.errors, exact.errors, rtol=0.02)
    x, y = np.append(x, X.flat[ours.chosen]), np.append(y, Y.flat[ours.chosen])
    true = rms(Interpolation(x, y, 0 * x, solver="global", **given).at(X, Y).error)
    assert ours.errors[-1] == pytest.approx(true, rel=0.005)


def test_past_the_global_solver_a_hole_is_found_and_an_average_fills_it():
    x, y = np.random.default_rng(1).uniform(0, 100, (2, 17_000))
    x, y = (each[np.hypot(x - 30, y - 70) > 8] for each in (x, y))
    given = {"covariance": "exponential", "length": 5, "signal": 1, "noise": 0.2, "background": 0}
    plan = Interpolation(x, y, 0 * x, **given).design(X[20:, :20], Y[20:, :20], count=2)
    new = X[20:, :20].flat[plan.chosen], Y[20:, :20].flat[plan.chosen]
    assert (np.hypot(new[0] - 30, new[1] - 70) < 6).all()
    shape = square(26, 66, 8)
    filled = Interpolation(x, y, 0 * x, averages=[(shape, 1.5)], averages_noise=0, **given)
    cells = filled.on_grid(np.arange(26.2, 34, 0.4), np.arange(66.2, 74, 0.4))
    assert cells.value.mean() == pytest.approx(1.5, abs=0.03)
    assert abs(filled.at(80, 20).value) < 1e-3


def test_averages_that_tile_a_hole_never_make_the_error_too_small():
    data, given = network("gaussian", 15, 0.2)
    tiles = [(square(50 + 10 * i, 45 + 10 * j, 10), 0) for i in range(3) for j in range(3)]
    ours, exact = (
        Interpolation(*data, averages=tiles, averages_noise=0.02, solver=each, **given).at(X, Y)
        for each in ("patches", "global")
    )
    assert 0.98 < (ours.error / exact.error).min() <= (ours.error / exact.error).max() < 1.15
    assert rms(ours.value - exact.value) < 0.05


def test_one_gross_average_among_few_is_a_suspect():
    data, given = network(*FIELDS[0])
    more = {"averages": [(SHAPES[2], 9)], "averages_noise": 0.02, "solver": "patches", **given}
    assert Interpolation(*data, **more).cross_validate().suspect[-1]


def test_points_that_cannot_fix_the_trend_are_refused():
    given = {
        "covariance": "exponential",
        "length": 20,
        "signal": 1,
        "noise": 0.2,
        "trend": "linear",
    }
    with pytest.raises(InterpolationError, match="the points alone must fix the trend"):
        Interpolation(AXIS, AXIS, AXIS, averages=[(SHAPES[3], 1)], solver="patches", **given)


def test_a_design_without_noise_claims_no_more_than_it_gains():
    (x, y, _), given = network("gaussian", 15, 0.2)
    given.update(noise=0, solver="patches")
    plan = Interpolation(x, y, 0 * x, **given).design(X, Y, count=4)
    x, y = np.append(x, X.flat[plan.chosen]), np.append(y, Y.flat[plan.chosen])
    assert len(plan.chosen) == 4
    true = rms(Interpolation(x, y, 0 * x, **given).at(X, Y).error)
    assert plan.errors[-1] == pytest.approx(true, rel=0.3)

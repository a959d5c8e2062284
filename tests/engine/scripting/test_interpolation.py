"""Python gives what the toolbox gives, and what the textbook does."""

import numpy as np
import pytest
import textbook
from desk import Raster, column
from numpy.testing import assert_allclose

from optimal_interpolation import Interpolation, InterpolationError
from optimal_interpolation.processing.engine.support import lapack

SITES, VALUES = textbook.survey(0, 70)
OTHER = textbook.survey(0, 70, length=25)[1][::-1]
GIVEN = {"covariance": "matern52", "length": 12, "signal": 2, "noise": 0.3}
SAME = {"COVARIANCE": 4, "LENGTH": 12, "SIGNAL": 2, "NOISE": 0.3}
COVARIANCE = textbook.covariance("matern52", 12, 2)
SQUARE = [[20, 20], [50, 20], [50, 45], [20, 45], [20, 20]]


def agree(found, value, error):
    scale = np.abs(value).max()
    assert_allclose(
        [found.value.ravel(), found.error.ravel()],
        [value.ravel(), error.ravel()],
        atol=2e-6 * scale,
    )


@pytest.mark.parametrize("solver", ["global", "patches"])
def test_new_values_and_new_questions_need_no_factorisation(monkeypatch, solver):
    sites, values = textbook.survey(1, 600)
    new, targets = np.sin(sites[:, 0] / 9) + 5, sites[:200].T + 1
    given = {**GIVEN, "solver": solver, "trend": "linear"}
    expected = Interpolation(*sites.T, new, **given).at(*targets)
    first = Interpolation(*sites.T, values, **given)
    before = first.at(*targets).value
    # The log's own check of patches solves larger ones.
    monkeypatch.setattr(
        "optimal_interpolation.processing.engine.solvers.Audit.report", lambda *_: None
    )
    monkeypatch.setattr(lapack, "factorise", None)
    agree(first.with_values(new).at(*targets), expected.value, expected.error)
    assert_allclose(first.at(*targets).value, before)
    assert first.with_values(new).model is first.model


def test_an_observation_errs_by_the_field_and_the_noise():
    found = Interpolation(*SITES.T, VALUES, **GIVEN).at([3, 40], [5, 60])
    assert_allclose(found.observation_error, np.hypot(found.error, 0.3))


@pytest.mark.parametrize(("flow", "index"), [("flow", 0), ("non-divergent", 2), ("mixed", 4)])
def test_flows(desk, flow, index):
    job = {"INPUT": desk.xy(SITES, u=VALUES, v=OTHER), "U_FIELD": "u", "V_FIELD": "v", **SAME}
    value, error = desk.map(
        "vectors", **job, FLOW=index, PIXEL_SIZE=20, OUTPUT_VORTICITY=desk.path("z.tif")
    )
    found = Interpolation(*SITES.T, {"east": VALUES, "north": OTHER}, variables=flow, **GIVEN)
    agree(found.at(*value.centres.T, quantity="north"), value.values[1], error.values[1])
    agree(found.at(*value.centres.T, quantity="vorticity"), *Raster.read(desk.path("z.tif")).values)


def test_geostrophy(desk):
    sites, heights = SITES / 5 + [0, 35], np.where(np.arange(70) % 2, 5500 + 20 * VALUES, np.nan)
    path = desk.lonlat(sites, h=heights, u=OTHER, v=VALUES)
    job = {"INPUT": path, "FIELD": "h", "U_FIELD": "u", "V_FIELD": "v", "PIXEL_SIZE": 4}
    value, error = desk.map("geostrophic", **job, COVARIANCE=3, VELOCITY_NOISE=2)
    found = Interpolation(
        *sites.T,
        {"height": heights, "east": OTHER, "north": VALUES},
        variables="geostrophic",
        lonlat=True,
        covariance="matern32",
        noise={"velocity": 2},
    )
    agree(found.at(*value.centres.T), value.values, error.values)


def test_several_fields(desk):
    path = desk.xy(SITES, a=VALUES, b=OTHER + VALUES)
    job = {"INPUT": path, "FIELDS": ["a", "b"], "COMBINATION": "2,-1", "PIXEL_SIZE": 20}
    value, error = desk.map("multivariate", **job, COVARIANCE=3)
    found = Interpolation(*SITES.T, {"a": VALUES, "b": OTHER + VALUES}, covariance="matern32")
    for band, quantity in enumerate(["a", "b", {"a": 2, "b": -1}]):
        agree(found.at(*value.centres.T, quantity=quantity), value.values[band], error.values[band])


def test_time_and_depth_are_further_distances():
    hours, depths = np.arange(70) % 7 * 1.0, np.arange(70) % 5 * 10.0
    times = np.datetime64("2024-03-01") + hours.astype("timedelta64[h]")
    scales = {"time_scale": 4, "depth_scale": 30, "background": 0}
    found = Interpolation(*SITES.T, VALUES, time=times, depth=depths, **scales, **GIVEN)
    axis = np.array([10.0, 50, 90])
    grid = found.on_grid(axis, axis[:2], time=times[[2, 5]], depth=15)
    t, y, x = np.meshgrid([2.0, 5], axis[:2], axis, indexing="ij")
    targets = np.column_stack([x.ravel(), y.ravel(), t.ravel() * 3, np.full(12, 6.0)])
    sites = np.column_stack([SITES, hours * 3, depths * 0.4])
    agree(grid, *textbook.krige(COVARIANCE, sites, VALUES, 0.3, targets))
    dataset = grid.to_xarray()
    assert dataset.sel(time=times[5], x=50, y=10).error == grid.error[1, 0, 1]
    draws = found.draws(x, y, time=times[t.astype(int)], depth=15, count=600)
    assert textbook.rms((draws.mean(axis=0) - grid.value) / grid.error) < 0.1
    assert textbook.rms(draws.std(axis=0) / grid.error - 1) < 0.07


def test_averages_as_targets_and_as_observations(desk):
    shape = {"type": "Polygon", "coordinates": [SQUARE]}
    found = Interpolation(*SITES.T, VALUES, background=0, **GIVEN)
    cells = np.array(np.meshgrid(np.arange(20.5, 50), np.arange(20.5, 45))).reshape(2, -1).T
    system = COVARIANCE(SITES, SITES) + 0.09 * np.eye(70)
    value, covariance = textbook.solve(
        system, COVARIANCE(SITES, cells), COVARIANCE(cells, cells), VALUES
    )
    average = found.over([shape])
    assert_allclose(
        [average.value[0], average.error[0]], [value.mean(), covariance.mean() ** 0.5], rtol=5e-3
    )
    told = Interpolation(*SITES.T, VALUES, averages=[(shape, 4)], averages_noise=0, **GIVEN)
    assert told.over([shape]).value == pytest.approx(4, abs=0.02)


def test_a_gradient_takes_the_gradient_of_the_first_guess():
    found = Interpolation(*SITES.T, VALUES, background=SITES[:, 0] / 2, **GIVEN)
    x, y = np.array([[30.0, 61], [40, 17]])
    ahead, behind = (
        found.at(x + each, y, background=(x + each) / 2).value for each in (0.01, -0.01)
    )
    slope = found.at(x, y, quantity="east gradient", background=0.5)
    assert_allclose(slope.value, (ahead - behind) / 0.02, rtol=1e-4)


def test_design_lowers_the_error_as_it_says():
    x, y = np.meshgrid(*[np.arange(5.0, 100, 10)] * 2)
    plan = Interpolation(*SITES.T, VALUES, **GIVEN).design(x, y, count=3, candidates=x > 50)
    new = np.column_stack([x.flat[plan.chosen], y.flat[plan.chosen]])
    after = Interpolation(*np.vstack([SITES, new]).T, np.zeros(73), **GIVEN).at(x, y)
    assert (new[:, 0] > 50).all()
    assert plan.errors[-1] == pytest.approx(textbook.rms(after.error))


def test_cross_validation_and_the_verdict_keep_the_order_of_the_rows(desk):
    values = np.where(np.arange(70) == 3, np.nan, VALUES + 30 * (np.arange(70) == 40))
    results = desk.run("validate", INPUT=desk.xy(SITES, value=values), **SAME)
    with pytest.warns(UserWarning, match="Left out 1"):
        found = Interpolation(*SITES.T, values, **GIVEN)
    assert_allclose(found.cross_validate().predicted, column(results["OUTPUT"], "oi_loo"))
    assert found.cross_validate().rmse == pytest.approx(results["RMSE"])
    assert found.verdict().grade == results["VERDICT"]
    assert 40 in found.verdict().suspects


WIND = {"east": VALUES, "north": OTHER}


@pytest.mark.parametrize(
    ("values", "keywords", "words"),
    [
        (VALUES, {"variables": "flow"}, "dict"),
        (VALUES, {"time_scale": 3}, "no effect"),
        (VALUES, {"smoothness": 2}, "no effect"),
        (VALUES, {"divergent_share": 0.2}, "no effect"),
        ({"u": VALUES}, {"variables": "flow"}, "choose from east, north"),
        (WIND, {"variables": "mixed", "transform": "logarithm"}, "transform cannot"),
        (WIND, {"variables": "mixed", "depth": VALUES}, "depth.* cannot"),
        (WIND, {"variables": "geostrophic"}, "latitude"),
        (WIND, {"noise": {"west": 1}}, "choose from east, north"),
    ],
)
def test_what_cannot_work_is_named(values, keywords, words):
    with pytest.raises(InterpolationError, match=words):
        Interpolation(*SITES.T, values, **keywords)


def test_questions_that_cannot_be_answered_are_named():
    found = Interpolation(*SITES.T, VALUES, **GIVEN)
    for call, words in (
        (lambda: found.at(1, 2, quantity="vorticity"), "choose from east gradient"),
        (lambda: found.at(1, 2, time=3), "a time, a depth"),
        (lambda: found.at(1, 2, step=3), "no effect"),
        (lambda: found.at(1, 2).to_xarray(), "Only a grid"),
        (lambda: found.over([(1, 2)]), "no line or polygon"),
        (lambda: found.with_values(VALUES[1:]), "must hold 70"),
    ):
        with pytest.raises(InterpolationError, match=words):
            call()

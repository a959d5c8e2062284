"""Casts, stations, repeated rows and tracks."""

import json

import numpy as np
import pytest
import textbook
from desk import STATISTICS, column
from numpy.testing import assert_allclose

from optimal_interpolation import Interpolation, load_model, save_model

DEPTHS = np.arange(0.0, 40, 2)


def casts(seed, count):
    """A thermocline whose depth varies from place to place, over a calm bottom layer."""
    sites, shift = textbook.survey(seed, count, length=15, signal=3, noise=0.5)
    points, depths = np.repeat(sites, len(DEPTHS), axis=0), np.tile(DEPTHS, count)
    values = 5 * np.tanh((15 + np.repeat(shift, len(DEPTHS)) - depths) / 5)
    return points, depths, values + np.random.default_rng(seed).normal(0, 0.02, len(values))


@pytest.fixture(scope="module")
def shelf():
    points, depths, values = casts(0, 100)
    known = np.arange(len(values)) < 30 * len(DEPTHS)
    analysis = Interpolation(*points[known].T, values[known], depth=depths[known])
    return analysis, points, depths, values, known


def test_casts_are_mapped_about_as_well_as_level_by_level_and_with_their_error(shelf):
    analysis, points, depths, values, known = shelf
    joint, alone, errors = [], [], []
    for depth in (6, 14, 20, 30):
        own, new = known & (depths == depth), ~known & (depths == depth)
        found = analysis.at(*points[new].T, depth=depth)
        level = Interpolation(*points[own].T, values[own]).at(*points[new].T)
        joint.append(found.value - values[new])
        alone.append(level.value - values[new])
        errors.append(found.observation_error)
    assert textbook.rms(joint) < 1.06 * textbook.rms(alone)
    assert 0.7 < textbook.rms(joint) / textbook.rms(errors) < 1.4
    assert np.mean(errors[3]) < np.mean(errors[1]) / 4


def test_far_from_the_casts_the_water_is_still_stratified(shelf):
    found = shelf[0].at([5000, 5000], [0, 0], depth=[0, 38])
    assert_allclose(found.value, [5, -5], atol=0.6)


def test_the_model_of_casts_is_saved_whole(shelf, tmp_path):
    analysis, points, depths, values, known = shelf
    save_model(analysis.model, tmp_path / "m.json")
    assert json.loads((tmp_path / "m.json").read_text())["version"] == 3
    model = load_model(tmp_path / "m.json")
    again = Interpolation(*points[known].T, values[known], depth=depths[known], model=model)
    first, second = (each.at(*points[~known].T, depth=depths[~known]) for each in (analysis, again))
    assert_allclose([first.value, first.error], [second.value, second.error], rtol=1e-9)


@pytest.mark.parametrize(("solver", "tolerance"), [("global", 1e-7), ("patches", 0.1)])
def test_validation_withholds_whole_casts(solver, tolerance):
    points, depths, values = casts(1, 25)
    given = {
        "covariance": "exponential",
        "length": 40,
        "depth_scale": 10,
        "signal": 2,
        "noise": 0.2,
    }
    checked = Interpolation(
        *points.T, values, depth=depths, solver=solver, **given
    ).cross_validate()
    for cast in (0, 7, 24):
        own = np.arange(len(values)) // len(DEPTHS) == cast
        rest = Interpolation(*points[~own].T, values[~own], depth=depths[~own], **given)
        expected = rest.at(*points[own].T, depth=depths[own])
        assert_allclose(checked.predicted[own], expected.value, atol=2 * tolerance)
        assert_allclose(checked.errors[own], expected.observation_error, atol=tolerance)


def test_a_cast_that_drifts_is_still_one_cast():
    points, depths, values = casts(1, 25)
    given = {
        "covariance": "exponential",
        "length": 40,
        "depth_scale": 10,
        "signal": 2,
        "noise": 0.2,
    }
    still, drifting = (
        Interpolation(*(points + drift * depths[:, None]).T, values, depth=depths, **given)
        for drift in (0, 0.004)
    )
    assert drifting.cross_validate().rmse == pytest.approx(still.cross_validate().rmse, rel=0.05)


def test_a_daily_cycle_carries_on_past_the_last_reading():
    sites, offsets = textbook.survey(2, 15, signal=1)
    hours = np.tile(np.arange(0.0, 120, 3), 15)
    values = 6 * np.sin(hours * np.pi / 12) + np.repeat(offsets, 40)
    values += np.random.default_rng(2).normal(0, 0.3, len(values))
    analysis = Interpolation(*np.repeat(sites, 40, axis=0).T, values, time=hours)
    noon, night = analysis.at([50, 50], [50, 50], time=[126, 138]).value
    assert noon - night == pytest.approx(12, abs=0.5)


def test_a_well_s_visits_are_withheld_together(desk):
    sites, values = textbook.survey(3, 40)
    visits = np.repeat(values, 6) + np.random.default_rng(3).normal(0, 0.3, 240)
    job = {"INPUT": desk.xy(np.repeat(sites, 6, axis=0), value=visits), **STATISTICS}
    checked = desk.run("validate", **job)
    cov, means = textbook.covariance("matern32", 15, 2), visits.reshape(40, 6).mean(axis=1)
    expected, _ = textbook.krige(
        cov, sites[1:], means[1:], 0.3 / 6**0.5, sites[:1], np.ones((39, 1)), np.ones((1, 1))
    )
    assert_allclose(column(checked["OUTPUT"], "oi_loo")[:6], expected[0], rtol=1e-6)
    assert "Each site, with all its rows," in desk.log


def test_named_groups_are_withheld_together(desk):
    sites, values = textbook.survey(4, 80)
    region = (sites[:, 0] // 25).astype(int)
    job = {"INPUT": desk.xy(sites, value=values, region=region, all=["a"] * 80), **STATISTICS}
    checked = desk.run("validate", **job, GROUP_FIELD="region", OUTPUT_REPORT=desk.path("r.html"))
    own, cov = region == 1, textbook.covariance("matern32", 15, 2)
    ones = np.ones((80, 1))
    expected, _ = textbook.krige(
        cov, sites[~own], values[~own], 0.3, sites[own], ones[~own], ones[own]
    )
    assert_allclose(column(checked["OUTPUT"], "oi_loo")[own], expected, rtol=1e-6)
    assert 'Each group in "region"' in desk.log
    assert "Each group in &quot;region&quot;" in (desk.folder / "r.html").read_text()
    desk.refuses("same value in every row", "validate", **job, GROUP_FIELD="all")


@pytest.mark.parametrize("given", [{}, STATISTICS])
def test_rows_that_a_join_copied_count_once(desk, given):
    sites, values = textbook.survey(5, 80)
    job = {"TARGETS": desk.xy(sites + 1, "targets.csv"), **given}
    once = desk.estimate(INPUT=desk.xy(sites, value=values), **job)
    rows = np.random.default_rng(5).permutation(np.repeat(np.arange(80), 1 + np.arange(80) % 3))
    copied = desk.xy(sites[rows], value=values[rows])
    assert_allclose(desk.estimate(INPUT=copied, **job), once, rtol=1e-6)
    assert "only repeat another" in desk.log and desk.results["REJECTED_COUNT"] == 0
    assert np.isfinite(
        column(desk.run("validate", INPUT=copied, **given)["OUTPUT"], "oi_loo")
    ).all()


def passes(seed, offset):
    random = np.random.default_rng(seed)
    track, along = np.divmod(np.arange(640), 40)
    across = 6.0 * track + random.normal(0, 0.15, 640)
    points = np.column_stack([2.5 * along, across]) @ [[0.8, 0.6], [-0.6, 0.8]]
    values = textbook.draw(textbook.covariance("matern52", 20, 2), points, random)
    return points, values + random.normal(0, offset, 16)[track] + random.normal(0, 0.4, 640), track


@pytest.mark.parametrize("shuffled", [False, True])
def test_stripes_are_found_and_their_field_is_named(desk, shuffled):
    points, values, track = passes(0, 1.5)
    rows = np.random.default_rng(0).permutation(640) if shuffled else np.arange(640)
    fields = {"zone": (points[rows, 0] > 0) + 2 * (points[rows, 1] > 60), "leg": track[rows]}
    path = desk.xy(points[rows], value=values[rows], **fields)
    assert desk.run("fit", INPUT=path)["VERDICT"] != "pass"
    assert 'Give "leg" as NOISE_GROUP_FIELD' in desk.log
    assert desk.run("fit", INPUT=path, NOISE_GROUP_FIELD="leg")["VERDICT"] == "pass"


def test_stripes_are_found_from_the_order_of_the_rows():
    points, values, _ = passes(1, 1.5)
    assert "numbers the tracks" in Interpolation(*points.T, values).verdict().explain()


@pytest.mark.parametrize("seed", range(3))
def test_tracks_without_offsets_pass(desk, seed):
    points, values, track = passes(seed, 0)
    assert desk.run("fit", INPUT=desk.xy(points, value=values, leg=track))["VERDICT"] == "pass"

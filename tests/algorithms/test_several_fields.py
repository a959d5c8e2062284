"""oi:multivariate."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from desk import Raster
from textbook import covariance, draw, rms, solve

SHAPE = covariance("matern32", 10, 1)
COUPLING = np.array([[400, -8.5], [-8.5, 0.25]])
GRID = {"FIELD": None, "FIELDS": ["a", "b"], "EXTENT": "0,200,0,200", "PIXEL_SIZE": 10}
CELLS = Raster(np.zeros((20, 20)), (0, 10, 0, 200, 0, -10), "").centres


def survey(desk):
    """The field a is measured at one site in five."""
    random = np.random.default_rng(0)
    sites = random.uniform(0, 200, (300, 2))
    truth = np.linalg.cholesky(COUPLING) @ draw(SHAPE, np.vstack([sites, CELLS]), random, 2).T + [
        [100],
        [35],
    ]
    values = truth[:, :300] + random.normal(size=(2, 300)) * [[2], [0.05]]
    values[0, 60:] = np.nan
    return desk.xy(sites, a=values[0], b=values[1]), sites, values.ravel(), truth[:, 300:]


@pytest.mark.parametrize("solver", [1, 2])
def test_fields_and_their_combination_match_cokriging(desk, solver):
    path, sites, values, _ = survey(desk)
    part = {
        "family": "matern32",
        "length": 10,
        "signal": 20,
        "other_signals": [0.5],
        "correlations": [[1, -0.85], [-0.85, 1]],
    }
    model = {
        "format": "optimal-interpolation-model",
        "version": 1,
        "components": [part],
        "noise": 2,
        "other_noises": [0.05],
        "coupling": "fields",
        "classes": ["a", "b"],
    }
    Path(desk.path("m.json")).write_text(json.dumps(model))
    value, error = desk.map(
        "multivariate",
        INPUT=path,
        MODEL=desk.path("m.json"),
        COMBINATION="0.1, 3",
        SOLVER=solver,
        **GRID,
    )
    seen = np.isfinite(values)
    system = (np.kron(COUPLING, SHAPE(sites, sites)) + np.diag(np.repeat([4, 0.0025], 300)))[
        np.ix_(seen, seen)
    ]
    for band, weights in enumerate(np.array([[1, 0], [0, 1], [0.1, 3]])):
        prior = weights @ COUPLING @ weights
        mean, variance = solve(
            system,
            np.kron((COUPLING @ weights)[:, None], SHAPE(sites, CELLS))[seen],
            prior,
            values[seen],
            np.repeat(np.eye(2), 300, axis=0)[seen],
            np.tile(weights, (400, 1)),
        )
        found = [value.values[band].ravel(), error.values[band].ravel()]
        assert rms(np.subtract(found, [mean, np.sqrt(variance)])) < np.sqrt(prior) * (
            1e-4 if solver == 1 else 0.02
        )


def test_a_dense_field_improves_a_sparse_one_with_honest_errors(desk):
    path, _, _, truth = survey(desk)
    value, error = desk.map("multivariate", INPUT=path, COMBINATION="0.1,3", **GRID)
    misses = value.values.reshape(3, -1) - [*truth, [0.1, 3] @ truth]
    for miss, spread in zip(misses, error.values):
        assert rms(miss / spread.ravel()) == pytest.approx(1, abs=0.25)
    alone, _ = desk.map(INPUT=path, FIELD="a", EXTENT=GRID["EXTENT"], PIXEL_SIZE=10)
    assert rms(misses[0]) < 0.85 * rms(alone.flat - truth[0])


def test_wrong_lists_are_named(desk):
    given = {"INPUT": survey(desk)[0], **GRID}
    desk.refuses("choose 2 to 5", "multivariate", **{**given, "FIELDS": ["a"]})
    desk.refuses("given twice", "multivariate", **{**given, "FIELDS": ["a", "A"]})
    desk.refuses("Give 2 numbers", "multivariate", COMBINATION="1,2,3", **given)


def pair(desk, seed, own, dense, link, count=40):
    """The field a has a length of its own and `link` times b, which is measured at 200 sites."""
    random = np.random.default_rng(seed)
    sites = random.uniform(0, 200, (200, 2))
    points = np.vstack([sites, CELLS])
    b = draw(covariance("matern32", dense, 1), points, random)
    a = draw(covariance("matern32", own, 1), points, random) + link * b
    seen = np.array([a[:200], b[:200]]) + random.normal(0, 0.05, (2, 200))
    seen[0, count:] = np.nan
    return desk.xy(sites, a=seen[0], b=seen[1]), a[200:]


def alone(desk, path, **given):
    return desk.map(INPUT=path, FIELD="a", EXTENT=GRID["EXTENT"], PIXEL_SIZE=10, **given)


def test_an_unrelated_dense_field_leaves_a_sparse_one_as_it_is_alone(desk):
    path, truth = pair(desk, 0, 25, 200, 0)
    value, error = desk.map("multivariate", INPUT=path, **GRID)
    assert '"a" gains nothing' in desk.log
    misses = value.values[0].ravel() - truth
    assert np.mean(np.abs(misses) < 1.96 * error.values[0].ravel()) > 0.9
    np.testing.assert_allclose(value.values[0].ravel(), alone(desk, path)[0].flat, atol=0.01)


def test_the_error_of_a_sparse_field_allows_for_its_uncertain_statistics(desk):
    path, _ = pair(desk, 0, 25, 200, 0, count=20)
    signal = desk.run("multivariate", INPUT=path, **GRID)["FITTED_SIGNAL"]
    alone(desk, path)
    assert signal / desk.results["FITTED_SIGNAL"] == pytest.approx(1.34, abs=0.02)


def test_own_scales_are_linked_saved_and_alike_in_any_order_and_solver(desk):
    path, truth = pair(desk, 1, 80, 12, -1)
    given = {"INPUT": path, **GRID}
    value, error = desk.map("multivariate", OUTPUT_MODEL=desk.path("m.json"), **given)
    assert re.search(r'"a" gains \d\d% from the other fields', "\n".join(desk.log.lines))
    assert "with the opposite sign in b" in desk.log
    assert json.loads(Path(desk.path("m.json")).read_text())["version"] == 3
    again = desk.map("multivariate", MODEL=desk.path("m.json"), **given)
    np.testing.assert_allclose([each.values for each in again], [value.values, error.values], 1e-6)
    assert "gains" not in desk.log
    patched, _ = desk.map("multivariate", MODEL=desk.path("m.json"), SOLVER=2, **given)
    assert rms(patched.values - value.values) < 0.02
    swapped, _ = desk.map("multivariate", **{**given, "FIELDS": ["b", "a"]})
    assert rms(swapped.values[::-1] - value.values) < 0.01
    assert rms(value.values[0].ravel() - truth) < 0.8 * rms(alone(desk, path)[0].flat - truth)


def test_given_noises_are_kept_and_a_gross_error_does_not_cut_the_link(desk):
    path, _ = pair(desk, 1, 80, 12, -1, count=100)
    table = np.genfromtxt(path, delimiter=",", names=True)
    table["a"][3] += 60
    path = desk.xy(np.column_stack([table["x"], table["y"]]), a=table["a"], b=table["b"])
    results = desk.run("multivariate", INPUT=path, FIELD_NOISES="0.05,0.05", **GRID)
    assert results["FITTED_NOISE"] == 0.05
    assert results["FITTED_SIGNAL"] < 2.5
    assert "with the opposite sign in b" in desk.log


def test_a_field_that_loses_is_told_to_go_alone(desk):
    """Alone it gets a logarithm, which the other field's negative values rule out."""
    random = np.random.default_rng(1)
    sites = random.uniform(0, 200, (100, 2))
    a, b = draw(covariance("matern32", 90, 1), sites, random, 2).T
    desk.run("multivariate", INPUT=desk.xy(sites, a=np.exp(2.5 * a), b=b), **GRID)
    assert any(re.match(r'"a" loses \d+%.*Map it alone', each) for each in desk.log.warnings)


def test_parts_of_a_whole_are_named(desk):
    random = np.random.default_rng(0)
    sites, (a, b, other) = random.uniform(0, 200, (30, 2)), random.uniform(10, 45, (3, 30))
    path = desk.xy(sites, a=a.round(), b=b.round(), c=(100 - a - b).round(), other=other)
    given = {"INPUT": path, **GRID, "COVARIANCE": 2, "LENGTH": 20, "SIGNAL": 10, "NOISE": 1}
    desk.run("multivariate", **{**given, "FIELDS": ["a", "other", "b", "c"]})
    assert '"a", "b" and "c" add up to a constant, 100' in desk.log
    desk.run("multivariate", **{**given, "FIELDS": ["a", "other", "b"]})
    assert "add up" not in desk.log

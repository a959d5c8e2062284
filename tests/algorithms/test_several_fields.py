"""oi:multivariate."""

import json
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

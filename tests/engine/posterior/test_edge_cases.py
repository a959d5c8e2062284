"""Questions at the limits: no known target, and a derivative on top of a site."""

import numpy as np
import pytest

from optimal_interpolation import Interpolation

RANDOM = np.random.default_rng(0)
X, Y = RANDOM.uniform(0, 10, (2, 70))
FIELD = np.sin(X / 2) + np.cos(Y / 2) + 0.2 * RANDOM.normal(size=70)


@pytest.mark.parametrize("targets", [[], [np.nan, np.nan]])
def test_without_a_known_target_the_errors_of_rain_are_unknown(targets):
    rain = Interpolation(X, Y, np.maximum(FIELD, 0) ** 2)
    assert rain.model.model.transform.has_edges
    found = rain.at(targets, targets)
    np.testing.assert_array_equal(found.error, targets)
    assert found.observation_error.shape == (len(targets),)
    assert np.isnan(found.observation_error).all()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_combination_of_transformed_fields_takes_no_targets():
    values = {"a": np.exp(FIELD), "b": np.exp(FIELD + 0.3 * np.sin(Y))}
    fields = Interpolation(X, Y, values, transform="logarithm", covariance="matern32", length=2)
    assert fields.at([], [], quantity={"a": 1, "b": -1}).error.shape == (0,)


@pytest.mark.parametrize("step", [0.1, 1.0])
def test_a_distant_bound_leaves_the_laplacians_error_alone(step):
    given = {"covariance": "matern32", "length": 2, "signal": 1, "noise": 0.01}
    x, y = np.append(X, Y), np.append(Y, X)  # on the sites, and between them
    plain, bounded = (
        Interpolation(X, Y, FIELD, lower_bound=bound, **given)
        .at(x, y, quantity="Laplacian", step=step)
        .error
        for bound in (None, -1000)
    )
    np.testing.assert_allclose(bounded, plain, rtol=1e-3)

import numpy as np
import pytest
import textbook
from numpy.testing import assert_allclose

from optimal_interpolation import Interpolation


@pytest.mark.parametrize("seed", range(3))
def test_limits_give_the_posterior_that_rejection_sampling_finds(seed):
    random = np.random.default_rng(seed)
    sites, values = textbook.survey(seed, 12, signal=1, length=12)
    sides = np.zeros(12, int)
    sides[np.argsort(values)[[0, 1, 2, 11]]] = -1, -1, -1, 1
    limited, targets = sides != 0, random.uniform(0, 100, (6, 2))
    values = values - 1.0 * sides
    cov, open_points = textbook.covariance("matern32", 12, 1), np.vstack([sites[limited], targets])
    mean, covariance = textbook.solve(
        cov(sites[~limited], sites[~limited]) + 0.3**2 * np.eye(8),
        cov(sites[~limited], open_points),
        cov(open_points, open_points) + np.diag([0.3**2] * 4 + [0] * 6),
        values[~limited],
    )
    drawn = random.multivariate_normal(mean, covariance, 400_000)
    kept = drawn[(sides[limited] * (drawn[:, :4] - values[limited]) > 0).all(axis=1), 4:]
    given = {"covariance": "matern32", "length": 12, "signal": 1, "noise": 0.3, "background": 0}
    found = Interpolation(*sites.T, values, censored=sides, **given).at(*targets.T)
    assert len(kept) > 1000
    assert_allclose([found.value, found.error], [kept.mean(axis=0), kept.std(axis=0)], atol=0.03)

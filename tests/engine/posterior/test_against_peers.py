"""The direct path agrees with independent implementations."""

import numpy as np
import pytest
import textbook
from numpy.testing import assert_allclose
from pykrige import OrdinaryKriging, UniversalKriging
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from optimal_interpolation import Interpolation

SITES, VALUES = textbook.survey()
TARGETS = np.random.default_rng(1).uniform(-20, 120, (40, 2))
GIVEN = {"length": 15.0, "signal": 2.0, "noise": 0.3}


def assert_agrees(found, value, error):
    assert_allclose([found.value, found.error], [value, error], atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    ("family", "kernel"),
    [
        ("gaussian", kernels.RBF(15 / 2**0.5)),
        ("exponential", kernels.Matern(15, nu=0.5)),
        ("matern32", kernels.Matern(15 * 3**0.5, nu=1.5)),
        ("matern52", kernels.Matern(15 * 5**0.5, nu=2.5)),
    ],
)
def test_known_mean_with_a_noise_for_each_matches_scikit_learn(family, kernel):
    noise = np.random.default_rng(2).uniform(0, 1, len(SITES)) * (np.arange(len(SITES)) % 7 > 0)
    peer = GaussianProcessRegressor(4.0 * kernel, alpha=noise**2, optimizer=None).fit(
        SITES, VALUES - 3
    )
    value, error = peer.predict(TARGETS, return_std=True)
    ours = Interpolation(
        *SITES.T, VALUES, covariance=family, background=3, **{**GIVEN, "noise": noise}
    )
    assert_agrees(ours.at(*TARGETS.T), value + 3, error)


@pytest.mark.parametrize(
    ("family", "peer_range"), [("exponential", 45), ("spherical", 15), ("gaussian", 15 * 7 / 4)]
)
def test_estimated_mean_with_anisotropy_matches_pykrige(family, peer_range):
    variogram = {"psill": 4, "range": peer_range, "nugget": 0.09}
    # PyKrige's angle runs anticlockwise from east, and its variance includes the nugget.
    peer = OrdinaryKriging(
        *SITES.T, VALUES, family, variogram, anisotropy_scaling=3, anisotropy_angle=60
    )
    value, variance = peer.execute("points", *TARGETS.T)
    ours = Interpolation(*SITES.T, VALUES, covariance=family, minor_length=5, bearing=30, **GIVEN)
    assert_agrees(ours.at(*TARGETS.T), value, np.sqrt(variance - 0.09))


def test_external_drift_and_linear_trend_match_pykrige():
    def height(points):
        return 1000 + 300 * np.sin(points[:, 0] / 9) * np.cos(points[:, 1] / 14)

    peer = UniversalKriging(
        *SITES.T,
        VALUES,
        "exponential",
        {"psill": 4, "range": 45, "nugget": 0.09},
        drift_terms=["regional_linear", "specified"],
        specified_drift=[height(SITES)],
    )
    value, variance = peer.execute("points", *TARGETS.T, specified_drift_arrays=[height(TARGETS)])
    ours = Interpolation(
        *SITES.T,
        VALUES,
        covariance="exponential",
        trend="linear",
        covariates=[height(SITES)],
        **GIVEN,
    )
    assert_agrees(
        ours.at(*TARGETS.T, covariates=[height(TARGETS)]), value, np.sqrt(variance - 0.09)
    )


@pytest.mark.parametrize("family", textbook.CORRELATIONS)
def test_quadratic_trend_far_from_the_origin_matches_the_textbook(family):
    def design(points):
        x, y = points.T / 100
        return np.column_stack([x**0, x, y, x * x, x * y, y * y])

    cov = textbook.covariance(family, 15, 2)
    expected = textbook.krige(cov, SITES, VALUES, 0.3, TARGETS, design(SITES), design(TARGETS))
    ours = Interpolation(*(SITES + 5e6).T, VALUES, covariance=family, trend="quadratic", **GIVEN)
    assert_agrees(ours.at(*(TARGETS + 5e6).T), *expected)


@pytest.mark.parametrize("box", [(170, 190, -10, 10), (-180, 180, 80, 90), (0, 360, -90, 90)])
def test_the_sphere_matches_haversine_chords(box):
    points = np.random.default_rng(3).uniform(box[::2], box[1::2], (100, 2))
    sites, targets = points[:60], np.vstack([points[60:], [[180, 0], [-180, 0], [33, 90]]])
    cov = textbook.covariance("exponential", 8e5, 2, textbook.chord)
    expected = textbook.krige(cov, sites, VALUES, 0.3, targets, np.ones((60, 1)), np.ones((43, 1)))
    ours = Interpolation(
        *sites.T, VALUES, lonlat=True, covariance="exponential", **{**GIVEN, "length": 8e5}
    )
    assert_agrees(ours.at(*targets.T), *expected)

"""The error is honest: about 68 % of true values lie within it."""

import numpy as np
import pytest
import textbook

from optimal_interpolation import Interpolation


def share_within_one_error(sites, targets, signal, noise, true_trend=None, **mean):
    random = np.random.default_rng(0)
    points = np.vstack([sites, targets])
    truths = textbook.draw(textbook.covariance("gaussian", 10, signal), points, random, 400)
    if true_trend:
        truths += true_trend(points)[:, None]
    hits = []
    for truth in truths.T:
        values = truth[: len(sites)] + random.normal(0, noise, len(sites))
        found = Interpolation(
            *sites.T, values, covariance="gaussian", length=10, signal=signal, noise=noise, **mean
        ).at(*targets.T)
        hits.append(np.abs(found.value - truth[len(sites) :]) < found.error)
    return np.mean(hits)


def test_along_a_line():
    sites = np.column_stack([np.random.default_rng(1).uniform(0, 200, 25), np.zeros(25)])
    targets = np.column_stack([np.linspace(0, 200, 50), np.zeros(50)])
    assert share_within_one_error(sites, targets, 1, 0.5, background=0) == pytest.approx(
        0.683, abs=0.02
    )


def test_in_a_plane():
    sites, targets = np.random.default_rng(2).uniform(0, 60, (2, 50, 2))
    assert share_within_one_error(sites, targets, 5, 1, background=0) == pytest.approx(
        0.683, abs=0.02
    )


def test_far_from_data_the_map_is_the_mean_and_the_error_is_the_signal():
    sites, values = textbook.survey()
    found = Interpolation(
        *sites.T, values, covariance="gaussian", length=10, signal=5, noise=1, background=7
    ).at(500, 500)
    assert (found.value, found.error) == pytest.approx((7, 5))


def test_an_extrapolated_trend_is_covered_too():
    random = np.random.default_rng(3)
    sites, targets = random.uniform(0, 30, (20, 2)), random.uniform(-60, 90, (50, 2))
    share = share_within_one_error(sites, targets, 5, 1, lambda p: 40 + p @ [2, -1], trend="linear")
    assert share == pytest.approx(0.683, abs=0.03)

import warnings
from dataclasses import replace

import numpy as np
import pytest
import textbook
from numpy.testing import assert_allclose
from scipy.special import ndtri

from optimal_interpolation import Interpolation, InterpolationError
from optimal_interpolation.processing.engine.model import BackTransform, Transform


def moments(back, mean, spread):
    mean, spread = np.array([mean]), np.array([spread])
    value = back.mean(mean, spread)
    return value, back.deviation(value, mean, spread)


@pytest.mark.parametrize("power", [None, 0.0, 0.5])
@pytest.mark.parametrize("noise", [0.01, 0.3])
def test_moments_with_edges_match_monte_carlo(power, noise):
    plain = Transform(power, 0.1 * (power == 0), 0.0, 3.0)
    low, high = plain.forward(np.array([0.3, 2.5]))
    back = BackTransform(replace(plain, lower_edge=low, upper_edge=high), noise)
    latent = 0.8 + 0.7 * ndtri((np.arange(4000)[:, None] + 0.5) / 4000)
    measured = plain.backward(latent + noise * ndtri((np.arange(300) + 0.5) / 300))
    measured = np.where(measured < 0.3, 0, np.where(measured > 2.5, 3, measured))
    field = measured.mean(axis=1)
    value, error = moments(back, 0.8, 0.7)
    assert_allclose([value[0], error[0]], [field.mean(), field.std()], rtol=0.005)
    scatter = back.scatter(value, np.array([0.8]), np.hypot([0.7], noise))
    assert scatter[0] == pytest.approx(measured.std(), rel=0.005)


@pytest.mark.parametrize("power", [0.0, 0.25, 0.5, 1.0])
def test_moments_match_monte_carlo(power):
    latent = np.random.default_rng(0).normal(0.8, 0.5, 400_000)
    values = np.exp(latent) if power == 0 else np.maximum(latent, 0) ** (1 / power)
    found = moments(BackTransform(Transform(power)), 0.8, 0.5)
    assert_allclose(np.ravel(found), [values.mean(), values.std()], rtol=0.015)


def test_a_lognormal_field_comes_back_without_bias_and_with_its_error():
    random = np.random.default_rng(1)
    points = random.uniform(0, 100, (130, 2))
    fields = (
        50
        * np.exp(textbook.draw(textbook.covariance("exponential", 10, 0.7), points, random, 300)).T
    )
    given = {"covariance": "exponential", "length": 10, "signal": 0.7, "noise": 0, "background": 50}
    found = [
        Interpolation(*points[:30].T, field[:30], transform="logarithm", **given).at(*points[30:].T)
        for field in fields
    ]
    value, error = (
        np.array([getattr(each, name) for each in found]) for name in ("value", "error")
    )
    assert value.mean() == pytest.approx(fields[:, 30:].mean(), rel=0.015)
    assert np.mean(((value - fields[:, 30:]) / error) ** 2) == pytest.approx(1, rel=0.1)
    assert np.mean([each.probability(80) for each in found]) == pytest.approx(
        (fields[:, 30:] > 80).mean(), abs=0.01
    )


@pytest.mark.parametrize("power", [0, 0.5])
def test_box_cox_finds_the_power_in_any_unit(power):
    sites, latent = textbook.survey(2, 400, length=4, signal=1, noise=0.2)
    values = np.exp(latent) if power == 0 else (latent + 4) ** 2
    found = [
        Interpolation(*sites.T, values * unit, transform="box-cox").model.power
        for unit in (1, 1e-9)
    ]
    assert found[0] == found[1] == pytest.approx(power, abs=0.11)


def test_a_value_that_cannot_be_transformed_is_named():
    sites, values = textbook.survey()
    values = np.exp(values)
    values[40] = 0
    with pytest.raises(InterpolationError, match=r"above zero.*row 41 \(0\)"):
        Interpolation(*sites.T, values, transform="logarithm")


@pytest.mark.parametrize("power", [None, 0.0, 0.5])
@pytest.mark.parametrize(("lower", "upper"), [(0.5, None), (None, 2.0), (0.3, 1.5)])
def test_bounded_moments_and_probabilities_match_monte_carlo(power, lower, upper):
    random, transform = np.random.default_rng(0), Transform(power, 0.1 * (power == 0), lower, upper)
    transform = replace(transform, knee=1.2 if power == 0 else None)
    latent = random.normal(0.7, 0.5, (20_000, 1))
    noises = 0.3 * ndtri((np.arange(200) + 0.5) / 200)
    measured = np.clip(transform.backward(latent + noises), lower or -np.inf, upper or np.inf)
    field, back = measured.mean(axis=1), BackTransform(transform, 0.3)
    value, error = moments(back, 0.7, 0.5)
    assert_allclose([value[0], error[0]], [field.mean(), field.std()], rtol=0.025)
    scatter = back.scatter(value, np.array([0.7]), np.hypot([0.5], 0.3))
    assert scatter[0] == pytest.approx(measured.std(), rel=0.04)
    assert np.mean(latent > back.level(1.0)) == pytest.approx(np.mean(field > 1), abs=0.005)


@pytest.mark.parametrize("count", [15, 30, 100])
def test_a_gaussian_field_is_covered_even_from_few_sites(count):
    inside = []
    for seed in range(1200 // count):
        points, values = textbook.survey(seed, count + 100)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = Interpolation(*points[:count].T, values[:count]).at(*points[count:].T)
        inside.append(np.abs(found.value - values[count:]) < 1.96 * found.observation_error)
    assert 0.92 < np.mean(inside) < 0.975

"""The fit finds the restricted likelihood's maximum, and the truth."""

import numpy as np
import pytest
import textbook
from scipy.optimize import minimize

from optimal_interpolation import Interpolation


def deviance(sites, values, length, signal, noise):
    system = textbook.covariance("matern32", length, signal)(sites, sites) + noise**2 * np.eye(
        len(sites)
    )
    design = np.column_stack([np.ones(len(sites)), sites])
    inverse = np.linalg.inv(system)
    information = design.T @ inverse @ design
    projector = inverse - inverse @ design @ np.linalg.solve(information, design.T @ inverse)
    return (
        np.linalg.slogdet(system)[1]
        + np.linalg.slogdet(information)[1]
        + values @ projector @ values
    )


@pytest.mark.parametrize("held", [{}, {"noise": 0.5}, {"signal": 3.0}, {"length": 6.0}])
def test_it_reaches_the_maximum_and_holds_what_is_given(held):
    sites, values = textbook.survey(0, 120, length=8)
    free = [name for name in ("length", "signal", "noise") if name not in held]
    best = minimize(
        lambda logs: deviance(sites, values, **held, **dict(zip(free, np.exp(logs)))),
        np.zeros(len(free)) + 0.5,
        method="Nelder-Mead",
    )
    model = Interpolation(*sites.T, values, covariance="matern32", trend="linear", **held).model
    assert deviance(sites, values, model.length, model.signal, model.noise) < best.fun + 0.02
    assert {name: getattr(model, name) for name in held} == held


@pytest.mark.parametrize(
    ("family", "length"), [("gaussian", 8), ("exponential", 8), ("matern32", 4)]
)
def test_it_recovers_the_true_covariance(family, length):
    sites, values = textbook.survey(1, 1200, family, length)
    model = Interpolation(*sites.T, values).model
    distances = np.array([1, 2, 4.0])
    fitted = model.noise**2 + sum(
        part.signal**2 * (1 - textbook.CORRELATIONS[part.family](distances / part.length))
        for part in model.components
    )
    true = 0.09 + 4 * (1 - textbook.CORRELATIONS[family](distances / length))
    assert fitted == pytest.approx(true, rel=0.25)


def test_the_open_half_of_an_anisotropy_is_fitted():
    sites, values = textbook.survey(2, 400, length=5)
    stretched = sites * [3, 1]
    (part,) = Interpolation(
        *stretched.T, values, covariance="matern32", bearing=90
    ).model.components
    assert part.length / part.minor_length == pytest.approx(3, rel=0.2)
    (part,) = Interpolation(
        *stretched.T, values, covariance="matern32", minor_length=5
    ).model.components
    assert part.bearing == pytest.approx(90, abs=8)


def test_repeated_measurements_show_the_noise_and_repeated_rows_do_not():
    sites, values = textbook.survey(3, 80, noise=0)
    noisy = np.tile(values, 4) + np.random.default_rng(0).normal(0, 0.7, 320)
    assert Interpolation(*np.tile(sites.T, 4), noisy).model.noise == pytest.approx(0.7, rel=0.12)
    once = Interpolation(*sites.T, noisy[:80]).model
    twice = Interpolation(*np.tile(sites.T, 2), np.tile(noisy[:80], 2)).model
    assert twice.noise == pytest.approx(once.noise, rel=1e-3)


def test_five_gauges_map_from_stated_defaults():
    sites, values = textbook.survey(4, 5)
    with pytest.warns(UserWarning, match="only 5 sites, so these defaults stand in"):
        model = Interpolation(*sites.T, values).model
    assert model.signal == pytest.approx(np.std(values, ddof=1))


def test_a_length_at_its_bound_is_told():
    sites, values = textbook.survey(5, 100)
    with pytest.warns(UserWarning, match="upper bound"):
        Interpolation(*sites.T, values / 10 + sites[:, 0], covariance="exponential")


@pytest.mark.parametrize("seed", range(4))
def test_a_plain_field_gets_a_plain_model(seed):
    sites, values = textbook.survey(seed, 250, "exponential")
    (part,) = Interpolation(*sites.T, values, stationary=True).model.components
    assert part.minor_length is None


@pytest.mark.parametrize("stationary", [True, False])
def test_anisotropy_is_found_where_it_is(stationary):
    sites, values = textbook.survey(6, 400, length=5)
    turn = np.radians(30)
    stretched = sites * [1, 3] @ [[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]
    part = Interpolation(*stretched.T, values, stationary=stationary).model.main
    assert part.bearing == pytest.approx(30, abs=6)
    assert part.length / part.minor_length == pytest.approx(3, rel=0.25)


def test_two_scales_are_found_where_they_are():
    sites, fine = textbook.survey(7, 1500, "matern32", 0.8, 1, 0.1)
    broad = textbook.draw(textbook.covariance("gaussian", 25, 4), sites, np.random.default_rng(0))
    short, long = sorted(
        Interpolation(*sites.T, fine + broad).model.components, key=lambda part: part.length
    )
    assert short.signal == pytest.approx(1, rel=0.25)
    assert long.length > 6 * short.length

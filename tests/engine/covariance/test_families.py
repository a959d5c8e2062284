import numpy as np
import pytest
import textbook
from numpy.testing import assert_allclose
from scipy.special import gamma, kv

from optimal_interpolation import Interpolation, InterpolationError, load_model, save_model
from optimal_interpolation.processing.engine.covariance import FAMILIES, Family

EVERY = [FAMILIES[key]() for key in FAMILIES if key != "matern"]
EVERY += [FAMILIES["matern"](smoothness) for smoothness in (0.3, 0.9, 1.3, 2.0, 3.7, 5.0)]


def matern(smoothness):
    def correlation(r):
        r = np.maximum(r, 1e-40)
        return 2 ** (1 - smoothness) / gamma(smoothness) * r**smoothness * kv(smoothness, r)

    return correlation


@pytest.mark.parametrize("smoothness", [0.3, 0.5, 1.0, 1.7, 5.0])
def test_matern_is_its_formula(smoothness):
    r = np.append(0, np.geomspace(1e-8, 50, 999))
    assert_allclose(FAMILIES["matern"](smoothness).at(r), matern(smoothness)(r), atol=1e-10)


@pytest.mark.parametrize("family", [each for each in EVERY if each.derivatives], ids=repr)
def test_slopes_are_the_derivatives_of_the_correlation(family):
    squared, step = np.array([0.2, 1.0, 5.0]), 2e-3
    below, middle, above = (family.correlation(squared + each) for each in (-step, 0, step))
    expected = middle, (below - above) / step, 4 * (below - 2 * middle + above) / step**2
    assert_allclose(family.slopes(squared.copy()), expected, rtol=2e-4)


@pytest.mark.parametrize("family", EVERY, ids=repr)
def test_the_spectrum_gives_the_correlation(family):
    random, r = np.random.default_rng(0), np.array([0.1, 0.5, 1, 2.5])
    tails = (np.arange(100_000) + 0.5) / 100_000
    vectors, _ = family.wavenumbers(tails, random.normal(size=(len(tails), 3)))
    assert_allclose(np.cos(np.outer(r, vectors[:, 0])).mean(axis=1), family.at(r), atol=0.01)
    assert family.at(family.half_distance) == pytest.approx(0.5, abs=1e-4)


def test_a_family_of_one_method_maps_and_borrows_nothing(monkeypatch):
    class Stable(Family):
        key, label, formula = "stable", "stable", "exp(−r^1.5)"

        def correlation(self, squared):
            return np.exp(-(squared**0.75))

    monkeypatch.setitem(FAMILIES, "stable", Stable)
    monkeypatch.setitem(textbook.CORRELATIONS, "stable", lambda r: np.exp(-(r**1.5)))
    sites, values = textbook.survey(0, 80, "stable")
    found = Interpolation(*sites.T, values, covariance="stable", background=0)
    model, targets = found.model, sites[:9] + 2
    covariance = textbook.covariance("stable", model.length, model.signal)
    expected, _ = textbook.krige(covariance, sites, values, model.noise, targets)
    assert_allclose(found.at(*targets.T).value, expected, atol=1e-9)
    with pytest.raises(InterpolationError, match="cannot be drawn with the stable"):
        found.draws(*targets.T)
    with pytest.raises(InterpolationError, match="stable covariance is too rough"):
        found.at(*targets.T, quantity="east gradient")
    with pytest.raises(InterpolationError, match="stable covariance is too rough"):
        Interpolation(
            *sites.T, {"east": values, "north": values}, variables="mixed", covariance="stable"
        )


@pytest.mark.parametrize("smoothness", [0.5, 1.2, 2.5])
def test_the_smoothness_is_fitted_and_saved(monkeypatch, tmp_path, smoothness):
    monkeypatch.setitem(textbook.CORRELATIONS, "matern", matern(smoothness))
    sites, values = textbook.survey(1, 400, "matern", 8, noise=0.02)
    found = Interpolation(*sites.T, values, covariance="matern", noise=0.02)
    assert found.model.components[0].smoothness == pytest.approx(smoothness, rel=0.25)
    save_model(found.model, tmp_path / "model.json")
    again = Interpolation(*sites.T, values, model=load_model(tmp_path / "model.json"))
    assert_allclose(again.at(*sites.T + 1).value, found.at(*sites.T + 1).value, rtol=1e-12)

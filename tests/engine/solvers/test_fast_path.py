"""Grids by the compressed far field agree with the direct formula."""

import logging

import numpy as np
import pytest
import textbook

from optimal_interpolation import Interpolation
from optimal_interpolation.processing.engine.solvers import global_solver as whole

X, Y = np.linspace(-5, 105, 250), np.linspace(105, -5, 180)


@pytest.fixture
def deviation(caplog):
    caplog.set_level(logging.INFO)

    def measure(analysis, x=X, y=Y, path="fast path in 1 of 1"):
        fast, direct = analysis.on_grid(x, y), analysis.at(*np.meshgrid(x, y))
        assert path in caplog.text
        off = np.abs([fast.value - direct.value, fast.error - direct.error])
        return off.max() / analysis.model.signal

    return measure


@pytest.mark.parametrize("noise", [0.3, 1e-3, 0])
@pytest.mark.parametrize("family", textbook.CORRELATIONS)
def test_every_family_and_noise(deviation, family, noise):
    sites, values = textbook.survey(1, 300, family, noise=noise)
    analysis = Interpolation(*sites.T, values, covariance=family, length=15, signal=2, noise=noise)
    assert deviation(analysis) < 1e-3


@pytest.mark.parametrize("length", [0.2, 2, 5000])
@pytest.mark.parametrize("family", ["gaussian", "exponential"])
def test_lengths_from_under_a_cell_to_far_beyond_the_map(deviation, family, length):
    sites, values = textbook.survey(2, 300, family, length)
    analysis = Interpolation(
        *sites.T, values, covariance=family, length=length, signal=2, noise=0.3
    )
    assert deviation(analysis) < 1e-3


def test_anisotropy_with_a_quadratic_trend(deviation):
    sites, values = textbook.survey(3, 300)
    given = {"length": 30, "minor_length": 3, "bearing": 25, "signal": 2, "noise": 0.1}
    assert (
        deviation(
            Interpolation(*sites.T, values, covariance="matern32", trend="quadratic", **given)
        )
        < 1e-3
    )


@pytest.mark.parametrize("shape", [{}, {"minor_length": 3e5, "bearing": 70}])
@pytest.mark.parametrize("box", [(150, 210, -20, 20), (-180, 180, 60, 90), (-180, 180, -90, 90)])
def test_the_sphere(deviation, box, shape):
    random = np.random.default_rng(4)
    sites = random.uniform(box[::2], box[1::2], (250, 2))
    values = textbook.draw(
        textbook.covariance("exponential", 9e5, 1, textbook.chord), sites, random
    )
    given = {"covariance": "exponential", "length": 9e5, "signal": 1, "noise": 0.2, **shape}
    analysis = Interpolation(*sites.T, values, lonlat=True, trend="linear", **given)
    assert deviation(analysis, np.linspace(*box[:2], 200), np.linspace(*box[2:], 150)) < 1e-3


def test_probes_catch_a_compression_that_is_too_coarse(deviation, monkeypatch):
    monkeypatch.setattr(whole, "_ATTEMPTS", ((4, 1.0),))
    sites, values = textbook.survey(5, 300)
    analysis = Interpolation(
        *sites.T, values, covariance="exponential", length=15, signal=2, noise=0.3
    )
    assert deviation(analysis, path="by the direct formula") < 1e-12

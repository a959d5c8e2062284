"""Scripts have what the toolbox has, with the same numbers, under their own keywords."""

import inspect
import re

import numpy as np
import pytest
import textbook
from numpy.testing import assert_allclose

from optimal_interpolation import Interpolation, InterpolationError

SITES, VALUES = textbook.survey(0, 60)
TARGETS = np.random.default_rng(1).uniform(0, 100, (20, 2))
GIVEN = {"covariance": "matern32", "length": 15, "signal": 2, "noise": 0.3}
PARAMETERS = {"COVARIANCE": 3, "LENGTH": 15, "SIGNAL": 2, "NOISE": 0.3}


def assert_same(found, desk, sites=None, targets=None, **parameters):
    expected = desk.estimate(
        INPUT=desk.xy(SITES, value=VALUES, **(sites or {})),
        TARGETS=desk.xy(TARGETS, "targets.csv", **(targets or {})),
        **PARAMETERS,
        **parameters,
    )
    assert_allclose([found.value, found.error], expected, atol=1e-6)
    plain = Interpolation(*SITES.T, VALUES, **GIVEN).at(*TARGETS.T)
    assert np.nanmax(np.abs(found.value - plain.value)) > 0.05


@pytest.mark.filterwarnings("ignore:Left out")
def test_barriers(desk):
    ring = [[45, -50], [55, -50], [55, 90], [45, 90], [45, -50]]
    analysis = Interpolation(
        *SITES.T, VALUES, barriers=[{"type": "Polygon", "coordinates": [ring]}], **GIVEN
    )
    wall = desk.shapes("wall", ["POLYGON((45 -50,55 -50,55 90,45 90,45 -50))"], 32631)
    assert_same(analysis.at(*TARGETS.T), desk, BARRIERS=wall)
    assert np.isnan(analysis.at(50, 50).value)


def test_shared_errors(desk):
    ships = np.array(["a", "b", "c"] * 20)
    analysis = Interpolation(
        *SITES.T, VALUES, noise_groups=ships, noise_length=30, noise_correlation=0.9, **GIVEN
    )
    shared = {"NOISE_GROUP_FIELD": "ship", "NOISE_LENGTH": 30, "NOISE_CORRELATION": 0.9}
    assert_same(analysis.at(*TARGETS.T), desk, {"ship": ships}, **shared)


def test_elevation(desk):
    ours, theirs = (100 * np.sin(each[:, 0] / 7) for each in (SITES, TARGETS))
    analysis = Interpolation(*SITES.T, VALUES, elevation=ours, elevation_scale=80, **GIVEN)
    found = analysis.at(*TARGETS.T, elevation=theirs)
    assert_same(found, desk, {"z": ours}, {"z": theirs}, ELEVATION_FIELD="z", ELEVATION_SCALE=80)
    x, y, ground = np.arange(3.0), np.arange(2.0), np.arange(6.0).reshape(2, 3) * 20
    at_cells = analysis.at(*np.meshgrid(x, y), elevation=ground)
    assert_allclose(analysis.on_grid(x, y, elevation=ground).value, at_cells.value)


def test_the_variogram_is_matherons():
    every, *sectors = Interpolation(*SITES.T, VALUES, **GIVEN).variogram(lag_width=10, max_lag=30)
    first, second = np.triu_indices(60, 1)
    bins = np.ceil(np.linalg.norm(SITES[first] - SITES[second], axis=1) / 10)
    halves = np.square(VALUES[first] - VALUES[second]) / 2
    assert_allclose(every.semivariances, [halves[bins == each].mean() for each in (1, 2, 3)])
    assert sum(each.pairs.sum() for each in sectors) == every.pairs.sum()


@pytest.mark.parametrize(
    "keywords",
    [
        {"noise_correlation": 0.5},
        {"lower_bound": 1, "upper_bound": 0},
        {"transform": "logarithm"},
        {"solver": "global", "scheduler": "nowhere"},
        {"smoothness": 2},
        {"reject": 1},
    ],
)
def test_refusals_name_keywords(keywords):
    with pytest.raises(InterpolationError, match=next(iter(keywords))) as caught:
        Interpolation(*SITES.T, VALUES, **keywords)
    assert not re.search("[A-Z_]{4}", str(caught.value))


def test_the_verdict_names_keywords():
    advice = Interpolation(*SITES.T, VALUES, **{**GIVEN, "signal": 0.1}).verdict().explain()
    assert "signal" in advice and not re.search("[A-Z_]{4}", advice)


def test_help_describes_every_keyword():
    described = re.findall(r"^([a-z_, ]+) : ", inspect.getdoc(Interpolation), re.MULTILINE)
    assert set(", ".join(described).split(", ")) == set(inspect.signature(Interpolation).parameters)

"""Stations that each have an offset of their own, at many times."""

import numpy as np
import pytest
import textbook

from optimal_interpolation import Interpolation

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def stations(seed, count=40, times=12):
    random = np.random.default_rng(seed)
    sites, field = textbook.survey(seed, count, length=30, signal=2, noise=0)
    offsets = random.normal(0, 0.7, count)
    values = np.repeat(field + offsets, times) + random.normal(0, 0.1, count * times)
    return np.repeat(sites, times, axis=0), np.tile(np.arange(times, dtype=float), count), values


def test_repeated_readings_do_not_average_a_stations_offset_away():
    sites, hours, values = stations(0)
    analysis = Interpolation(*sites.T, values, time=hours)
    assert analysis.model.errors.correlation > 0.8
    assert analysis.at(*sites[::12].T, time=5).error.mean() > 0.3


def test_layers_that_repeat_each_other_do_not_multiply_the_evidence_against_a_true_model():
    given = {"covariance": "matern32", "length": 30, "signal": 2, "noise": 0.7, "time_scale": 1000}
    for seed in range(4):
        sites, hours, values = stations(seed)
        verdict = Interpolation(*sites.T, values, time=hours, **given).verdict()
        assert all(each.grade != "reject" for each in verdict.checks if "withheld" not in each.name)


def test_whole_stations_are_withheld_to_judge_the_error():
    sites, hours, values = stations(0)
    given = {"covariance": "gaussian", "length": 60, "signal": 2, "noise": 0.1, "time_scale": 1000}
    checks = Interpolation(*sites.T, values, time=hours, **given).verdict().checks
    assert [each.grade for each in checks if "withheld" in each.name] == ["reject"]

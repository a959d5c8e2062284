"""Matérn's correlation from chords, against the Bessel function."""

import numpy as np
import pytest
from scipy.special import gamma, kv

from optimal_interpolation.processing.engine.covariance.families import Matern


@pytest.mark.parametrize("smoothness", [0.3, 0.8, 2.2, 5])
def test_it_is_right_to_single_precision(smoothness):
    squared = np.geomspace(1e-14, 1e5, 20_000).astype(np.float32)
    r = np.sqrt(squared.astype(float))
    exact = 2 ** (1 - smoothness) / gamma(smoothness) * r**smoothness * kv(smoothness, r)
    found = Matern(smoothness).correlation(np.append(squared, np.float32(0)))
    assert found.dtype == np.float32
    assert np.abs(found - np.append(exact, 1)).max() < 5e-7

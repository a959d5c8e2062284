"""Scores of predictions that state their own error."""

from __future__ import annotations

import numpy as np

from .arrays import Array


def gaussian_crps(residuals: Array, errors: Array) -> Array:
    """Return the continuous ranked probability score of each Gaussian (Gneiting and Raftery 2007)."""
    from scipy.special import ndtr

    errors = np.maximum(errors, 1e-100)
    scores = np.clip(residuals / errors, -40, 40)
    density = np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
    return residuals * (2 * ndtr(scores) - 1) + errors * (2 * density - 1 / np.sqrt(np.pi))


def rank_correlation(first: Array, second: Array) -> float:
    """Return Spearman's correlation, or zero if either array is constant. Ties share their rank."""
    ranks = []
    for values in (first, second):
        ordered = np.sort(values)
        ranks.append(np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right"))
    return float(np.corrcoef(ranks)[0, 1]) if np.ptp(ranks, axis=1).all() else 0.0

"""Telling repeated measurements at a site from copies of one row."""

from __future__ import annotations

import numpy as np

from ..support import Array, ranks

# With fewer unequal pairs than this, a few near values cannot vouch for all the equal ones.
_LEAST_UNEQUAL_SHARE = 0.05


def are_copies(sites: Array, values: Array) -> Array:
    """Mark the rows that only repeat another, as a join leaves them.

    A copy is no evidence that the noise is small, but a measurement that rounds to the same
    value is. `sites` numbers each row's site, and `values` are as they were recorded.
    """
    order = np.lexsort((values, sites))
    sites, values = sites[order], values[order]
    starts = np.flatnonzero(np.append(True, (np.diff(sites) != 0) | (np.diff(values) != 0)))
    counts = np.diff(np.append(starts, len(values)))
    measured = _measurements(sites[starts], values[starts], counts // np.gcd.reduce(counts))
    run, place = ranks(counts)
    copies = np.empty(len(values), dtype=bool)
    copies[order] = place >= measured[run]
    return copies


def _measurements(sites: Array, values: Array, counts: Array) -> Array:
    """Return how many of the rows with each distinct site and value were measured."""
    if counts.max() == 1:
        return counts
    weights = counts.astype(float)
    pairs = np.square(np.bincount(sites, weights)).sum() / 2 - weights.sum() / 2
    equal = weights * (weights - 1) / 2
    unequal = pairs - equal.sum()
    if unequal < _LEAST_UNEQUAL_SHARE * pairs:
        return np.ones_like(counts)
    # Dry days and empty nets give the least value again and again.
    at_floor = (values == values.min()) & ((values == values.min()).sum() > 1)
    rounding = np.median(np.diff(np.unique(values)))
    are_adjacent = (np.diff(sites) == 0) & (np.diff(values) < 1.5 * rounding)
    adjacent = (weights[1:] * weights[:-1])[are_adjacent].sum()
    # Rounding makes half as many equal pairs as pairs one step apart, or more if it is coarse.
    if equal[~at_floor].sum() <= adjacent + 2 * np.sqrt(adjacent) or 2 * adjacent >= unequal:
        return counts
    return np.where(at_floor, counts, 1)

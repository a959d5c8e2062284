"""Telling repeated measurements at a site from copies of one row."""

from __future__ import annotations

import numpy as np

from ..support import Array, Monitor, counted, ranks
from .bundles import place_numbers
from .observations import Observations

# With fewer unequal pairs than this, a few near values cannot vouch for all the equal ones.
_LEAST_UNEQUAL_SHARE = 0.05


def original_rows(observations: Observations, monitor: Monitor) -> Array:
    """Return for each row the one that it only repeats, as after a join; else its own number."""
    originals, sites = np.arange(len(observations)), observations.sites(False)
    if len(sites) == len(observations):
        return originals
    # Rows that differ in anything but their value are no copies.
    further = observations.own_noise, observations.groups, observations.sides
    kinds = place_numbers(np.column_stack([sites.of_row, *(a for a in further if a is not None)]))
    for index in observations.observed_classes:
        rows = np.flatnonzero(observations.classes == index)
        originals[rows] = rows[_originals(kinds[rows], observations.values[rows])]
    if len(copies := np.flatnonzero(originals != np.arange(len(originals)))):
        monitor.warn(
            f"{counted(len(copies), 'value')} only repeat another at the same place, as a join leaves "
            f"them (first: row {observations.row_numbers()[copies[0]]}). Each is counted once."
        )
    return originals


def _originals(sites: Array, values: Array) -> Array:
    """A copy is no evidence that the noise is small, but a measurement that rounds alike is."""
    order = np.lexsort((values, sites))
    sites, values = sites[order], values[order]
    starts = np.flatnonzero(np.append(True, (np.diff(sites) != 0) | (np.diff(values) != 0)))
    counts = np.diff(np.append(starts, len(values)))
    measured = _measurements(sites[starts], values[starts], counts // np.gcd.reduce(counts))
    run, place = ranks(counts)
    originals = np.empty(len(values), dtype=int)
    originals[order] = np.where(place >= measured[run], order[starts[run]], order)
    return originals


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

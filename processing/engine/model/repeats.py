"""Telling repeated measurements at a site from copies of one row."""

from __future__ import annotations

import numpy as np

from ..support import Array, Monitor, counted, ranks
from .bundles import place_numbers
from .observations import Observations

# Rounding leaves more pairs one step apart than equal pairs. This allows for steps of several sizes.
_MOST_TIES_A_STEP = 5
# If fewer of the repeated values than this differ at all, they were hardly measured apart.
_LEAST_UNEQUAL_SHARE = 0.05


def original_rows(observations: Observations, monitor: Monitor) -> Array:
    """Return for each row the index of the one that it only repeats, as after a join; else its own."""
    own = np.arange(len(observations))
    sites = observations.sites(False)
    if len(sites) == len(observations):
        return own
    values = observations.values
    originals = own.copy()
    further = (
        observations.own_noise,
        observations.groups,
        observations.sides,
        observations.folds,
        observations.fingerprints,
    )
    known = np.column_stack([sites.of_row, *(each for each in further if each is not None)])
    quantities = observations.domain.columns.kinds(observations.places.operator.centres())
    rows = observations.row_numbers()
    by_row = np.zeros((rows.max() + 1, quantities.max() + 1))
    by_row[rows, quantities] = values
    for quantity in np.flatnonzero(np.bincount(quantities)):
        chosen = np.flatnonzero(quantities == quantity)
        others = np.delete(by_row[rows[chosen]], quantity, axis=1)
        kinds = place_numbers(np.column_stack([known[chosen], others]))
        originals[chosen] = chosen[_originals(kinds, values[chosen])]
    if len(copies := np.flatnonzero(originals != own)):
        monitor.warn(
            f"{counted(len(copies), 'value')} only repeat another in a row that is alike in all else, "
            f"as a join leaves them (first: row {rows[copies[0]]}). Each is counted once."
        )
    unequal = np.count_nonzero(values != values[sites.first_rows][sites.of_row])
    count = len(values) - len(copies)
    if unequal < _LEAST_UNEQUAL_SHARE * (count - len(sites)):
        monitor.warn(
            f"{count:,} values are at {counted(len(sites), 'place')}, and those at one place are "
            "equal, or nearly all are. Their rows differ, so each counts, and the noise seems small. "
            "If a join repeated them, keep one row of each."
        )
    return originals


def _originals(kinds: Array, values: Array) -> Array:
    """Return the row that each one copies. Rows of one kind are alike in all but their values.

    Equal values of one kind are copies, unless the unequal ones show that chance makes such ties.
    """
    order = np.lexsort((values, kinds))
    kinds, values = kinds[order], values[order]
    starts = np.flatnonzero(np.append(True, (np.diff(kinds) != 0) | (np.diff(values) != 0)))
    # If the whole table is there several times, only one of them was measured.
    counts = np.diff(np.append(starts, len(values)))
    measured = counts // np.gcd.reduce(counts)
    ties = np.count_nonzero(measured > 1)
    gaps = np.diff(values[starts])[np.diff(kinds[starts]) == 0]
    if len(gaps) < _LEAST_UNEQUAL_SHARE * ties:
        measured[:] = 1
    elif ties > _MOST_TIES_A_STEP * _recurrences(gaps):
        # Without rounding, only the ends of a scale come again and again, as zero does on dry days.
        measured[(values.min() < values[starts]) & (values[starts] < values.max())] = 1
    run, place = ranks(counts)
    originals = np.empty(len(values), dtype=int)
    originals[order] = np.where(place >= measured[run], order[starts[run]], order)
    return originals


def _recurrences(gaps: Array) -> int:
    """Return how often the commonest gap comes again, to about four digits. It is the rounding step."""
    return int(np.unique(np.log(gaps).round(4), return_counts=True)[1].max(initial=1)) - 1

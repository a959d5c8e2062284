"""The times or depths to map when the user names none."""

from __future__ import annotations

import numpy as np

from ..support import Array
from .grid import round_up

_ALWAYS_MAPPED = 24  # so few distinct levels are all mapped, however they are spaced
_FOR_IRREGULAR_DATA = 12
# Months differ by a tenth, and hourly reports by a few minutes.
_JITTER = 0.11
_REGULAR_SHARE = 0.6  # of the gaps; the others are missed or extra reports
_CLOCK_STEPS = (1 / 3600, 1 / 60, 1 / 12, 1 / 6, 1 / 4, 0.5, 1, 2, 3, 6, 12, 24, 48, 168)


def default_levels(observed: Array, sites: Array, are_dates: bool, most: int) -> Array:
    """Return up to `most` levels at the data's own interval, or a dozen if they have none.

    `sites` holds the x and y of each observation, shape (n, 2). Dates are in hours.
    """
    distinct = np.unique(observed)
    if len(distinct) <= _ALWAYS_MAPPED:
        return distinct
    first = distinct[0]
    span = float(np.ptp(distinct))
    interval = _usual_gap(_gaps_at_sites(observed, sites))
    # Two or three visits to each site set no pace.
    if interval is None or interval > span / 3:
        interval = _usual_gap(np.diff(distinct))
    if interval is None:
        return _multiples(_round_step(span / _FOR_IRREGULAR_DATA, are_dates), distinct, 0)
    counts = (distinct - first) / interval
    if np.abs(counts - np.round(counts)).max() < 0.01:
        stride = _stride(round(counts[-1]) / (most - 1), interval, are_dates)
        return first + span / round(counts[-1]) * np.arange(0, round(counts[-1]) + 1, stride)
    if np.diff(distinct).min() > interval / 2:
        return distinct[:: -(-len(distinct) // most)]
    # The sites keep the same interval, but each by its own clock.
    step = _round_step(max((1 - _JITTER) * interval, span / (most - 2)), are_dates)
    return _multiples(step, distinct, interval / 4)


def _gaps_at_sites(observed: Array, sites: Array) -> Array:
    steps = np.diff(np.unique(np.column_stack([sites, observed]), axis=0), axis=0)
    return steps[~steps[:, :2].any(axis=1), 2]


def _usual_gap(gaps: Array) -> float | None:
    """Return the median gap, if most are like it."""
    if len(gaps) == 0:
        return None
    median = float(np.median(gaps))
    return median if np.mean(np.abs(gaps / median - 1) <= _JITTER) >= _REGULAR_SHARE else None


def _stride(least: float, interval: float, are_dates: bool) -> int:
    """Return a number of intervals, at least `least`, that makes a round step if any does."""
    if least <= 1:
        return 1
    ratio = _round_step(least * interval, are_dates) / interval
    return round(ratio) if abs(ratio - round(ratio)) < 0.01 else int(np.ceil(least))


def _round_step(least: float, are_dates: bool) -> float:
    if not are_dates:
        return round_up(least)
    return next((each for each in _CLOCK_STEPS if each >= least), 24 * round_up(least / 24))


def _multiples(step: float, levels: Array, margin: float) -> Array:
    low, high = levels[0] - margin, levels[-1] + margin
    return step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)


def default_series_step(spans: Array, interval: float | None, most: int) -> float:
    """Return a step that gives the longest of some series about 200 rows or more, and all under `most`.

    It is a whole fraction of the sampling `interval`, so that regular observations fall on steps.
    """
    step = interval or 1.0
    step /= next((each for each in (1, 2, 4, 10) if each * spans.max() / step >= 200), 20)
    return max(step, 10 * spans.sum() / most)

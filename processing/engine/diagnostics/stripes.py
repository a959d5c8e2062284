"""Stripes: an offset that all the readings of one track share, which a fit takes for the field."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Callable

import numpy as np

from ..fit import fit
from ..model import Model, Observations, Specification
from ..posterior import Posterior
from ..solvers import Equations, Problem, one_block, solve_alone, whiten
from ..space import Line, neighbour_tree, span
from ..support import Array, Monitor, detrended
from .checks import Check, grade_of, normal_p_value

# The numbers that each field of the user's table gives to the observations; alike for equal cells.
Groupings = Callable[[], Mapping[str, Array]]

_LEAST_TRACKS, _LEAST_IN_A_TRACK = 4, 8
# A track ends at a jump of so many usual steps, or at a turn whose cosine is under this.
_JUMP, _TURN = 4.0, 0.5
# Five neighbours on a track spread across it by less than this share of their spread along it.
_THINNESS = 0.2
# Larger tables have their other fields read only if the order of their rows shows stripes.
_MOST_READ_UNPROMPTED = 20_000
# The tracks' residuals must vary this many times more than expected, to be worth a fit.
_WORTH_A_FIT = 1.5
# The tracks' offsets over the noise of a reading, for doubtful and for reject.
_SIZES = (0.7, 1.5)


def stripes(posterior: Posterior, tiles: Sequence[Array], groupings: Groupings) -> list[Check]:
    """Return the check of the tracks that explain the residuals best, if any seem to."""
    observed = posterior.observations
    problem = posterior.equations.completed
    is_scattered = not (problem.shared or problem.bundles or observed.domain.columns.quantities)
    if (
        not is_scattered
        or isinstance(observed.domain.geometry, Line)
        or problem.operator.sums is not None
    ):
        return []
    positions = observed.positions()
    rows = posterior.equations.sites.first_rows
    sample = rows[np.concatenate(tiles)]

    def suspected(named: Mapping[str, Array]) -> dict[str, tuple[float, Array]]:
        named = {name: _without_contours(each, observed.values) for name, each in named.items()}
        lines = {
            n: each[rows]
            for n, each in named.items()
            if _are_lines(positions[sample], each[sample])
        }
        excess = _excesses(posterior, tiles, [*lines.values()]) if lines else np.zeros(0)
        return {n: (e, lines[n]) for n, e in zip(lines, excess) if e > _WORTH_A_FIT}

    runs = _runs(positions)
    found = suspected({"": runs})
    if found or (
        len(rows) <= _MOST_READ_UNPROMPTED and not _are_lines(positions[sample], runs[sample])
    ):
        found = suspected(groupings()) or found
    if not found:
        return []
    field = max(found, key=lambda name: found[name][0])
    return [_check(field, *_offsets(posterior, tiles, found[field][1]))]


def _runs(positions: Array) -> Array:
    """Number the runs of consecutive rows that keep their course."""
    steps = np.diff(positions, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    turns = np.einsum("ij,ij->i", steps[1:], steps[:-1]) < _TURN * lengths[1:] * lengths[:-1]
    return np.append(0, np.cumsum((lengths > _JUMP * np.median(lengths)) | np.append(False, turns)))


def _without_contours(numbers: Array, values: Array) -> Array:
    """Give a number of its own to each reading that equals both its neighbours. A shore is no track."""
    repeats = np.append(False, values[1:] == values[:-1]) & np.append(
        values[1:] == values[:-1], False
    )
    return np.where(repeats, numbers.max() + 1 + np.arange(len(numbers)), numbers)


def _are_lines(positions: Array, numbers: Array) -> bool:
    """Tell tracks from regions and classes, which may differ for good reasons."""
    _, numbers, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    is_long = counts >= _LEAST_IN_A_TRACK
    if is_long.sum() < _LEAST_TRACKS or is_long[numbers].mean() < 0.5:
        return False
    apart = np.column_stack([positions, 2 * span(positions) * numbers])[is_long[numbers]]
    near = apart[neighbour_tree(apart).query(apart[:: 1 + len(apart) // 200], 5)[1]][..., :-1]
    spreads = np.linalg.svd(near - near.mean(axis=1, keepdims=True), compute_uv=False)
    return bool(np.mean(spreads[:, 1] < _THINNESS * spreads[:, 0]) > 0.6)


def _excesses(posterior: Posterior, tiles: Sequence[Array], tracks: Sequence[Array]) -> Array:
    """Return each numbering's score for an offset on every track, over its expected value.

    It takes the covariance as isotropic, since a fit hides stripes by stretching along them.
    """
    parts = [
        replace(each, length=(each.length * each.across) ** 0.5, minor_length=None)
        for each in posterior.model.components
    ]
    problem = replace(posterior.equations.completed, kernel=posterior.domain.kernel(parts))
    sums = np.zeros((len(tracks), 2))
    for sites in tiles:
        solver = solve_alone(problem, sites, Monitor())
        precision = solver.restricted_precision(Monitor())
        dual = solver.weights[:, 0]
        for total, numbers in zip(sums, tracks):
            together = numbers[sites, None] == numbers[sites]
            total += dual @ together @ dual, precision[together].sum()
    return sums[:, 0] / (sums[:, 1] + 1e-300)


def _offsets(posterior: Posterior, tiles: Sequence[Array], tracks: Array) -> tuple[float, float]:
    """Fit a model with offsets. Return the deviance gained, and their size over the other noise."""
    equations = posterior.equations
    sites = np.concatenate(tiles)
    problem = equations.completed
    places = replace(equations.sites.places.take(sites), background=None)
    observed = Observations(
        posterior.domain,
        places,
        problem.values[sites],
        covariate_names=posterior.observations.covariate_names,
        groups=tracks[sites],
    )
    given = Specification(trend=posterior.model.mean.trend, stationary=True)

    def deviance_of(observed: Observations) -> tuple[float, Model]:
        model = fit(observed, given, Monitor(), thorough=False)
        other = Equations(model, observed)
        total = 0.0
        for own, theirs in zip(tiles, np.split(other.sites.of_row, np.cumsum([*map(len, tiles)]))):
            design = problem.take(own).identifiable().design
            total += _deviance(replace(other.problem.take(theirs), design=design), model.signal)
        return total, model

    with_offsets, model = deviance_of(observed)
    # The new fit may be better for other reasons, so it must also beat itself without offsets.
    ours = sum(_deviance(problem.take(own).identifiable(), 1.0) for own in tiles)
    gain = min(ours, deviance_of(replace(observed, groups=None))[0]) - with_offsets
    share = min(model.errors.correlation or 0.0, 0.9999)
    return gain, (share / (1 - share)) ** 0.5


def _deviance(problem: Problem, signal: float) -> float:
    table = whiten(problem, one_block(len(problem)), Monitor())
    if table is None:
        return np.inf
    residuals, determinant, _ = detrended(table[:, :-2] / signal, table[:, -2], None)
    return float(residuals @ residuals + determinant + 2 * np.log(signal * table[:, -1]).sum())


def _check(field: str, gain: float, size: float) -> Check:
    # Several fields may have been tried.
    p_value = min(1.0, 5 * normal_p_value(max(np.nan_to_num(gain), 0) ** 0.5, 1))
    tracks = f'with one value of "{field}"' if field else "taken in a row"
    return Check(
        "Offsets between tracks, over the noise along them",
        f"{size:.2f}",
        "0",
        p_value,
        grade_of(p_value, size, _SIZES),
        f"Readings {tracks} share an offset, so the map has stripes and its error is too small.",
        f'Give "{field}" as NOISE_GROUP_FIELD.'
        if field
        else "Add a field that numbers the tracks, and give it as NOISE_GROUP_FIELD.",
    )

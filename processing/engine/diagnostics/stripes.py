"""Stripes: an offset that all the readings of one track share, which a fit takes for the field."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Callable

import numpy as np

from ..posterior import Posterior
from ..solvers import solve_alone
from ..space import Line, neighbour_tree, span
from ..support import Array, Monitor, product
from .checks import Check, grade_of

# The numbers that each field of the user's table gives to the observations; alike for equal cells.
Groupings = Callable[[], Mapping[str, Array]]

_LEAST_TRACKS, _LEAST_IN_A_TRACK = 4, 8
# A track ends at a jump of so many usual steps, or at a turn whose cosine is under this.
_JUMP, _TURN = 4.0, 0.5
# Five neighbours on a track spread across it by less than this share of their spread along it.
_THINNESS = 0.2
# Larger tables have their other fields read only if the order of their rows shows stripes.
_MOST_READ_UNPROMPTED = 20_000
# The variance of the tracks' residuals over the expected, for doubtful and for reject.
_RATIOS = (2.0, 3.0)


def stripes(posterior: Posterior, tiles: Sequence[Array], groupings: Groupings) -> list[Check]:
    """Return the check of the tracks that explain the residuals best, if the sites lie on any."""
    observed, problem = posterior.observations, posterior.equations.completed
    if (
        problem.shared
        or problem.bundles
        or problem.groups is not None
        or observed.domain.columns.quantities
    ):
        return []
    positions, first = observed.positions(), posterior.equations.sites.first_rows
    if isinstance(observed.domain.geometry, Line) or len(first) < _LEAST_TRACKS * _LEAST_IN_A_TRACK:
        return []
    sample = np.concatenate(tiles)

    def tested(named: Mapping[str, Array]) -> list[Check]:
        tracks = {name: numbers[first] for name, numbers in named.items()}
        tracks = {
            n: t for n, t in tracks.items() if _are_lines(positions[first[sample]], t[sample])
        }
        sums = np.zeros((len(tracks), 3))
        for sites in tiles if tracks else ():
            solver = solve_alone(problem, sites, Monitor())
            precision, dual = solver.restricted_precision(Monitor()), solver.weights[:, 0]
            sums += [_score(precision, dual, each[sites]) for each in tracks.values()]
        return [_check(name, *each) for name, each in zip(tracks, sums) if each[1] > 0]

    checks = tested({"": _runs(positions)})
    if any(each.grade != "pass" for each in checks) or (
        not checks and len(first) <= _MOST_READ_UNPROMPTED
    ):
        named = tested(groupings())
        checks = [each for each in named if each.grade != "pass"] or checks or named
    return sorted(checks, key=lambda each: each.p_value or 0)[:1]


def _runs(positions: Array) -> Array:
    """Number the runs of consecutive rows that keep their course."""
    steps = np.diff(positions, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    turns = np.einsum("ij,ij->i", steps[1:], steps[:-1]) < _TURN * lengths[1:] * lengths[:-1]
    return np.append(0, np.cumsum((lengths > _JUMP * np.median(lengths)) | np.append(False, turns)))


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


def _score(precision: Array, dual: Array, numbers: Array) -> list[float]:
    """Return the score for a random offset on each track, with its mean and variance if there is none."""
    members = 1.0 * (numbers[:, None] == np.unique(numbers))
    between = product(members.T, product(precision, members))
    # On the residuals' own scale, so that a wrong variance is not counted twice.
    scale = np.mean(dual**2) / precision.diagonal().mean() + 1e-300
    return [
        np.square(dual @ members).sum() / max(scale, 1),
        np.trace(between),
        2 * np.square(between).sum(),
    ]


def _check(field: str, found: float, expected: float, variance: float) -> Check:
    from scipy.special import gammaincc

    ratio, shape = found / expected, expected**2 / variance
    p_value = float(gammaincc(shape, shape * ratio))
    tracks = f'with one value of "{field}"' if field else "taken in a row"
    return Check(
        "Offsets between tracks, over the variance expected",
        f"{ratio:.2f}",
        "1",
        p_value,
        grade_of(10 * p_value, ratio, _RATIOS),  # several fields may have been tried
        f"Readings {tracks} share an offset, so the map has stripes and its error is too small.",
        f'Give "{field}" as NOISE_GROUP_FIELD.'
        if field
        else "Add a field that numbers the tracks, and give it as NOISE_GROUP_FIELD.",
    )

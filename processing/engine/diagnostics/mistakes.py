"""Signs of common mistakes in the data: wrong coordinates, and angles taken for plain numbers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..space import neighbour_tree
from ..support import Array

# A few points are strays if they lie this many times as far from the middle as all the others. Less
# will do for one that a typing mistake explains.
_FAR, _FAR_IF_EXPLAINED = 10, 2.5
_MOST_STRAYS = 0.1  # as a share of the points
# A corrected point may lie a little beyond the others.
_MARGIN = 1.2
_MOST_EXAMINED = 20_000
FEWEST_TO_EXAMINE = 8
# Across north a direction turns about as little as elsewhere: by at most so many median turns.
_MOST_TURNS = 4
# One or two hot spots of a skewed field may lie just under 360 by chance.
_FEWEST_BEYOND_NORTH = 3


@dataclass(frozen=True)
class OddPositions:
    """Masks of the points that lie far from all the others. A point may be in several."""

    at_origin: Array
    x_sign_lost: Array
    y_sign_lost: Array
    swapped: Array
    strays: Array  # very far, whether or not a mistake explains it


def odd_positions(x: Array, y: Array, place: Callable[[Array, Array], Array]) -> OddPositions:
    """Find the far points, and the mistakes whose correction would bring them among the others.

    `place` turns x and y into Cartesian positions, shape (n, 2) or (n, 3).
    """
    positions = place(x, y)
    middle = np.median(positions[:: 1 + len(x) // _MOST_EXAMINED], axis=0)
    distances = np.linalg.norm(positions - middle, axis=1)
    radius = _radius_before_gap(distances, _FAR_IF_EXPLAINED)
    is_far = distances > radius
    # Around the origin, a mirrored position may be as true as any.
    is_off_origin = np.linalg.norm(place(np.zeros(1), np.zeros(1)) - middle) > radius

    def mended_by(new_x: Array, new_y: Array) -> Array:
        mended = np.zeros(len(x), dtype=bool)
        if is_off_origin:
            moved = place(new_x[is_far], new_y[is_far])
            mended[is_far] = np.linalg.norm(moved - middle, axis=1) < _MARGIN * radius
        return mended

    return OddPositions(
        at_origin=is_far & (x == 0) & (y == 0),
        x_sign_lost=mended_by(-x, y),
        y_sign_lost=mended_by(x, -y),
        swapped=mended_by(y, x),
        strays=distances > _radius_before_gap(distances, _FAR),
    )


def _radius_before_gap(distances: Array, ratio: float) -> float:
    """Return the first of the largest distances that the next exceeds by this ratio, or the last."""
    largest = np.sort(distances)[-1 - max(1, int(_MOST_STRAYS * len(distances))) :]
    gaps = np.flatnonzero((largest[1:] > ratio * largest[:-1]) & (largest[:-1] > 0))
    return float(largest[gaps[0] if len(gaps) else -1])


def possible_bearings(values: Array) -> Array:
    """Return the indexes of up to 20,000 values, if they span most of a circle in degrees; else none.

    A fifth of the values may be over 360, as codes for a variable wind are. Those are left out.
    """
    chosen = np.flatnonzero(values <= 360)[:_MOST_EXAMINED]
    if len(chosen) < max(FEWEST_TO_EXAMINE, 0.8 * min(len(values), _MOST_EXAMINED)):
        return chosen[:0]
    spans_circle = values[chosen].min() >= -180 and 270 < np.ptp(values[chosen]) <= 360
    return chosen if spans_circle else chosen[:0]


def wraps_around(positions: Array, degrees: Array) -> bool:
    """Tell whether the values pass smoothly through north, as compass directions do.

    A hot spot among low values also jumps by nearly 360, but is far from them even as an angle.
    """
    neighbours = neighbour_tree(positions).query(positions, 4)[1]
    jumps = np.abs(degrees[neighbours] - degrees[:, None])
    turns = np.minimum(jumps, 360 - jumps)
    usual_turn = np.median(turns[turns > 0]) if turns.any() else 0
    crosses_north = (jumps > 300) & (turns <= _MOST_TURNS * usual_turn)
    point, rank = np.nonzero(crosses_north)
    other = neighbours[point, rank]
    beyond_north = np.unique(np.where(degrees[point] > degrees[other], point, other))
    half_turns = (jumps > 120) & (jumps < 240)
    is_frequent = crosses_north.sum() > max(6, 4 * half_turns.sum())
    return bool(is_frequent and len(beyond_north) >= _FEWEST_BEYOND_NORTH)

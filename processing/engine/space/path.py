"""Distance along a line whose straight edges may be curves on the ground."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..support import Array

# So many chords follow even a line around the Earth to within a millionth of its length.
_PIECES = 4000


@dataclass(frozen=True)
class MeasuredPath:
    """Close points of a line, with the ground distance of each from its start."""

    x: Array
    y: Array
    distances: Array

    @classmethod
    def through(cls, vertices: Array, place: Callable[[Array, Array], Array]) -> MeasuredPath:
        """`vertices` has shape (n, 2), and `place` turns x and y into positions on the ground."""
        at_vertices = _running_length(vertices)
        marks = np.union1d(at_vertices, np.linspace(0, at_vertices[-1], _PIECES))
        x, y = (np.interp(marks, at_vertices, each) for each in vertices.T)
        return cls(x, y, _running_length(place(x, y)))

    @property
    def length(self) -> float:
        return float(self.distances[-1])

    def every(self, step: float) -> MeasuredPath:
        """Return the points at multiples of this ground distance, and the end."""
        wanted = np.append(step * np.arange(np.ceil(self.length / step - 1e-9)), self.length)
        x, y = (np.interp(wanted, self.distances, each) for each in (self.x, self.y))
        return MeasuredPath(x, y, wanted)


def _running_length(points: Array) -> Array:
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))

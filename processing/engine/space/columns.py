"""What a point holds after its position: time and depth, local statistics, and what it measures."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..support import Array

# Further distances, each with a scale of its own.
AXES = ("time", "depth", "elevation")
# Coordinates that jump across barriers, and hardly change in open water.
DETOURS = ("detour 1", "detour 2", "detour 3", "detour 4")


@dataclass(frozen=True)
class Columns:
    """After its position a point has the columns in `names`, then a weight on each of the `quantities`.

    The columns "length" and "signal" are factors on the model's own.
    """

    names: tuple[str, ...] = ()
    quantities: tuple[str, ...] = ()
    longest: float = 1.0  # the largest "length" at an observation

    @property
    def count(self) -> int:
        return len(self.names) + len(self.quantities)

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(name for name in AXES if name in self.names)

    @property
    def modifiers(self) -> tuple[str, ...]:
        """The inputs that make the covariance vary in space, as a model file names them."""
        labels = {"length": "length", "signal": "signal", DETOURS[0]: "barriers"}
        return tuple(label for name, label in labels.items() if name in self.names)

    def adding(self, *names: str) -> Columns:
        return replace(self, names=(*self.names, *names))

    def indexes(self, *names: str) -> list[int]:
        return [self.names.index(name) - self.count for name in names]

    def get(self, points: Array, *names: str) -> Array:
        return points[:, self.indexes(*names)]

    def position(self, points: Array) -> Array:
        return points[:, : points.shape[1] - self.count]

    def weights(self, points: Array) -> Array:
        return points[:, points.shape[1] - len(self.quantities) :]

    def kinds(self, points: Array) -> Array:
        """Return the number of the quantity that each point mostly measures."""
        if not self.quantities:
            return np.zeros(len(points), dtype=int)
        return np.abs(self.weights(points)).argmax(axis=1)

"""What a point holds after its position: time and depth, local statistics, and what it measures."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..support.arrays import Array

# Further distances, each with a scale of its own.
AXES = ("time", "depth", "elevation")
# Coordinates that jump across barriers, and hardly change in open water.
DETOURS = ("detour 1", "detour 2", "detour 3", "detour 4")
# The order is that of the FLOW choices.
FLOWS = ("independent", "non-divergent", "irrotational", "mixed")
COUPLINGS = (*FLOWS, "geostrophic", "fields")


@dataclass(frozen=True)
class Columns:
    """The `names` come first. Then a point has a weight on each of the `quantities`.

    Flows have the quantities east, north and perhaps streamfunction. Geostrophy has east, north and
    height. On the plane, east and north are the grid's. "length" and "signal" are factors on the model's.
    """

    names: tuple[str, ...] = ()
    quantities: tuple[str, ...] = ()
    coupling: str | None = None
    longest: float = 1.0  # the largest "length" at an observation
    polar: bool = False  # whether east and north turn sharply among the observations

    @property
    def count(self) -> int:
        return len(self.names) + len(self.quantities)

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(name for name in AXES if name in self.names)

    @property
    def uses_gradients(self) -> bool:
        return self.coupling in (*FLOWS[1:], "geostrophic")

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
        """The quantity that each point mostly measures."""
        if not self.quantities:
            return np.zeros(len(points), dtype=int)
        return np.abs(self.weights(points)).argmax(axis=1)

    @property
    def class_names(self) -> tuple[str, ...]:
        """A class of observations has one unit and one noise."""
        if self.coupling == "fields":
            return self.quantities
        return ("height", "velocity") if self.coupling == "geostrophic" else ("",)

    def classes(self, points: Array) -> Array:
        if self.coupling == "geostrophic":
            return (self.kinds(points) < 2).astype(int)
        return self.kinds(points) * (self.coupling == "fields")

    def levels(self, points: Array) -> Array:
        """What each point measures of a field that is one everywhere. That has no flow."""
        if self.coupling is None:
            return np.ones(len(points))
        first = {"fields": 0, "geostrophic": 2}.get(self.coupling, len(self.quantities))
        return self.weights(points)[:, first:].sum(axis=1)


def modifiers_of(columns: Columns) -> tuple[str, ...]:
    """What a model file records of the inputs that shaped its covariance."""
    labels = {"length": "length", "signal": "signal", DETOURS[0]: "barriers"}
    return tuple(label for name, label in labels.items() if name in columns.names)

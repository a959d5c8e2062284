"""Places and observations, with what is known of the field's mean there."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .arrays import Array
from .operators import Operator


@dataclass(frozen=True)
class Places:
    """An operator, with the first guess and the covariates at each of its points."""

    operator: Operator
    background: Array | None = None  # (points,)
    covariates: Array | None = None  # (points, covariates)

    def __len__(self) -> int:
        return len(self.operator)

    def take(self, rows: Array | slice) -> Places:
        members = self.operator.members(rows)
        return Places(
            self.operator.take(rows),
            None if self.background is None else self.background[members],
            None if self.covariates is None else self.covariates[members],
        )

    def known(self) -> Array:
        """Which rows have coordinates, a first guess and every covariate."""
        total = self.operator.points @ np.ones(self.operator.points.shape[1])
        if self.background is not None:
            total += self.background
        if self.covariates is not None:
            total += self.covariates.sum(axis=1)
        return ~self.operator.any(~np.isfinite(total))


@dataclass(frozen=True)
class Observations:
    places: Places
    values: Array
    own_noise: Array | None = None  # a standard deviation for each
    field: str = "value"
    background_name: str = "background"
    covariate_names: tuple[str, ...] = ()
    rows: Array | None = None  # in the user's table, from zero

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Array) -> Observations:
        return replace(
            self,
            places=self.places.take(rows),
            values=self.values[rows],
            own_noise=None if self.own_noise is None else self.own_noise[rows],
            rows=self.row_numbers()[rows] - 1,
        )

    def row_numbers(self) -> Array:
        return 1 + (np.arange(len(self)) if self.rows is None else self.rows)

    def listing(self, chosen: Array) -> str:
        """The first few, for a message."""
        pairs = zip(self.row_numbers()[chosen[:5]], self.values[chosen[:5]])
        more = f" and {len(chosen) - 5:,} more" if len(chosen) > 5 else ""
        return ", ".join(f"row {row} ({value:g})" for row, value in pairs) + more

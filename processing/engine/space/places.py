"""Places and observations, with what is known of the field's mean there."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..support.arrays import Array
from .columns import Columns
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

    def then(self, other: Places) -> Places:
        background, covariates = (
            None if ours is None or theirs is None else np.concatenate([ours, theirs])
            for ours, theirs in (
                (self.background, other.background),
                (self.covariates, other.covariates),
            )
        )
        return Places(self.operator.then(other.operator), background, covariates)

    def with_columns(self, columns: Array) -> Places:
        """Appended to each point: one row of values for all, or one for each."""
        points = self.operator.points
        more = np.broadcast_to(columns, (len(points), np.shape(columns)[-1]))
        return replace(
            self, operator=replace(self.operator, points=np.column_stack([points, more]))
        )

    def known(self) -> Array:
        """Which rows have coordinates, a first guess and every covariate."""
        total = self.operator.points @ np.ones(self.operator.points.shape[1])
        if self.background is not None:
            total += self.background
        if self.covariates is not None:
            total += self.covariates.sum(axis=1)
        return ~self.operator.any(~np.isfinite(total))


_COLUMNS = ("values", "own_noise", "rows", "groups", "whole_noise")


@dataclass(frozen=True)
class Observations:
    places: Places
    values: Array
    own_noise: Array | None = None  # a standard deviation for each
    field: str = "value"
    background_name: str = "background"
    covariate_names: tuple[str, ...] = ()
    rows: Array | None = None  # in the user's table, from zero
    groups: Array | None = None  # whose errors may be shared
    whole_noise: Array | None = None  # where it is not NaN, in place of common and own noise
    columns: Columns = dataclasses.field(default_factory=Columns)

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Array) -> Observations:
        numbered = replace(self, rows=self.row_numbers() - 1)
        columns = {name: getattr(numbered, name) for name in _COLUMNS}
        taken: dict[str, Any] = {
            name: each[rows] for name, each in columns.items() if each is not None
        }
        return replace(self, places=self.places.take(rows), **taken)

    def then(self, other: Observations) -> Observations:
        """A column that only one of the two has is filled with zeros, or with groups of one."""
        joined: dict[str, Any] = {}
        for name in _COLUMNS:
            columns = [getattr(each, name) for each in (self, other)]
            if any(each is not None for each in columns):
                fillers: list[Array] = [np.zeros(len(each), bool) for each in (self, other)]
                if name == "whole_noise":
                    fillers = [np.full(len(each), np.nan) for each in (self, other)]
                if name == "groups":
                    fillers = np.split(
                        -1 - np.arange(len(self) + len(other), dtype=np.int64) - 2**40, [len(self)]
                    )
                joined[name] = np.concatenate(
                    [b if a is None else a for a, b in zip(columns, fillers)]
                )
        return replace(self, places=self.places.then(other.places), **joined)

    def classes(self) -> Array:
        return self.columns.classes(self.places.operator.centres())

    def row_numbers(self) -> Array:
        return 1 + (np.arange(len(self)) if self.rows is None else self.rows)

    def listing(self, chosen: Array) -> str:
        """The first few, for a message."""
        first, names = chosen[:5], [f"{each} " for each in self.columns.quantities] or [""]
        kinds = self.columns.kinds(self.places.operator.take(first).centres())
        named = zip(self.row_numbers()[first], kinds, self.values[first])
        more = f" and {len(chosen) - 5:,} more" if len(chosen) > 5 else ""
        return ", ".join(f"row {row} ({names[kind]}{value:g})" for row, kind, value in named) + more

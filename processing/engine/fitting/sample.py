"""The observations as the fit sees them: one row a site, in a unit of their own."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..distances import neighbour_tree
from ..geometry import Geometry, span
from ..noise import SharedNoise
from ..operators import Operator
from ..sites import Sites

_MOST_POINTS = 800


@dataclass(frozen=True)
class Sample:
    geometry: Geometry
    operator: Operator
    design: Array
    values: Array  # less a least-squares trend, over `unit`
    unit: float  # the spread about that trend, in the field's unit; zero if there is none
    size: float  # of the values themselves
    known_variance: Array | None  # of the noise, over unit², unless the noise is to be fitted
    repeats: Array  # rows at each site
    scatter: Array  # the sum of squares of each site's rows about their mean, over unit²
    span: float
    spacing: float  # a short distance between neighbours
    shared: SharedNoise | None = None

    @classmethod
    def of(
        cls,
        sites: Sites,
        values: Array,
        variances: Array | None,
        geometry: Geometry,
        shared: SharedNoise | None = None,
    ) -> Sample:
        repeats: Array = np.ones(len(sites))
        scatter: Array = np.zeros(len(sites))
        if variances is not None:
            means, variances = sites.merge(values, variances)
        elif len(values) == len(sites):
            means = sites.total(values)
        else:
            # A row entered twice is no evidence that the noise is zero.
            site, distinct = np.unique(np.column_stack([sites.of_row, values]), axis=0).T
            site = site.astype(int)
            repeats = np.bincount(site).astype(float)
            means = np.bincount(site, distinct) / repeats
            scatter = np.bincount(site, np.square(distinct - means[site]))
        size = float(np.abs(means).max())
        basis = np.linalg.qr(sites.design)[0] if sites.design.size else sites.design
        residuals = means - basis @ (basis.T @ means)
        freedom = max(1, repeats.sum() - basis.shape[1])
        unit = float(np.sqrt((residuals @ residuals + scatter.sum()) / freedom))
        if unit <= 1e-13 * size:
            unit = 0.0
        divisor = unit or 1.0
        centres = sites.operator.centres()
        return cls(
            geometry,
            # Averages take fewer points here, since each trial costs their number squared.
            sites.operator.coarsened(
                max(4, _MOST_POINTS // max(1, int((sites.operator.sizes() > 1).sum())))
            ),
            sites.design,
            residuals / divisor,
            unit,
            size,
            None if variances is None else variances / divisor**2,
            repeats,
            scatter / divisor**2,
            span(centres),
            _short_spacing(centres),
            shared,
        )

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Array) -> Sample:
        return replace(
            self,
            operator=self.operator.take(rows),
            design=self.design[rows],
            values=self.values[rows],
            known_variance=None if self.known_variance is None else self.known_variance[rows],
            repeats=self.repeats[rows],
            scatter=self.scatter[rows],
            shared=self.shared and self.shared.take(rows),
        )

    @property
    def freedom(self) -> int:
        return len(self) - int(self.design.shape[1])


def _short_spacing(centres: Array) -> float:
    if len(centres) < 2:
        return 0.0
    tree = neighbour_tree(centres)
    gaps = tree.query(centres[:: 1 + len(centres) // 5000], 2)[0][:, 1]
    return float(np.quantile(gaps[gaps > 0], 0.25)) if gaps.any() else 0.0

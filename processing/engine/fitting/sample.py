"""The observations as the fit sees them: one row a site, in a unit of their own."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..columns import Columns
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
    known_variance: Array  # of the noise, over unit²; NaN where it is to be fitted
    repeats: Array  # rows at each site
    scatter: Array  # the sum of squares of each site's rows about their mean, over unit²
    span: float
    spacing: float  # a short distance between neighbours
    locations: int  # distinct positions, which are fewer than the sites with time or depth
    columns: Columns
    classes: Array  # of each site
    spreads: Array  # of each class, over `unit`
    shared: SharedNoise | None = None

    @classmethod
    def of(
        cls,
        sites: Sites,
        values: Array,
        variances: Array,
        geometry: Geometry,
        columns: Columns,
        shared: SharedNoise | None = None,
    ) -> Sample:
        means, known, repeats, scatter = _by_site(sites, values, variances)
        centres = sites.operator.centres()
        classes, positions = columns.classes(centres), columns.position(centres)
        if columns.axes or columns.coupling:
            positions = np.unique(positions, axis=0)
        basis = np.linalg.qr(sites.design)[0] if sites.design.size else sites.design
        residuals = means - basis @ (basis.T @ means)
        spreads = np.zeros(len(columns.class_names))
        for number in np.unique(classes):
            own = classes == number
            freedom = max(1, repeats[own].sum() - basis.shape[1] / len(spreads))
            spread = np.sqrt((residuals[own] @ residuals[own] + scatter[own].sum()) / freedom)
            spreads[number] = spread * (spread > 1e-13 * np.abs(means[own]).max())
        unit = float(spreads[0] or spreads.max())
        divisor = unit or 1.0
        return cls(
            geometry,
            # Averages take fewer points here, since each trial costs their number squared.
            sites.operator.coarsened(
                max(4, _MOST_POINTS // max(1, int((sites.operator.sizes() > 1).sum())))
            ),
            sites.design,
            residuals / divisor,
            unit,
            float(np.abs(means).max()),
            known / divisor**2,
            repeats,
            scatter / divisor**2,
            span(positions),
            short_spacing(positions),
            len(positions),
            columns,
            classes,
            np.where(spreads > 0, spreads / divisor, 1.0),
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
            known_variance=self.known_variance[rows],
            classes=self.classes[rows],
            repeats=self.repeats[rows],
            scatter=self.scatter[rows],
            shared=self.shared and self.shared.take(rows),
        )

    @property
    def freedom(self) -> int:
        return len(self) - int(self.design.shape[1])

    @property
    def open_classes(self) -> list[int]:
        """Those whose noise is to be fitted."""
        return np.unique(self.classes[np.isnan(self.known_variance)]).tolist()


def _by_site(sites: Sites, values: Array, variances: Array) -> tuple[Array, Array, Array, Array]:
    """The mean and its noise variance; and where that is open, the count and scatter of the rows."""
    is_open = np.isnan(variances)
    means, known = sites.merge(values, np.where(is_open, 1.0, variances))
    known[sites.of_row[is_open]] = np.nan
    repeats: Array = np.ones(len(sites))
    scatter: Array = np.zeros(len(sites))
    if len(values) > len(sites) and is_open.any():
        # A row entered twice is no evidence that the noise is zero.
        owners, distinct = np.unique(np.column_stack([sites.of_row, values])[is_open], axis=0).T
        site_of: Array = owners.astype(int)
        repeats = np.maximum(np.bincount(site_of, minlength=len(sites)), 1.0)
        means[site_of] = (np.bincount(site_of, distinct, len(sites)) / repeats)[site_of]
        scatter = np.bincount(site_of, np.square(distinct - means[site_of]), len(sites))
    return means, known, repeats, scatter


def short_spacing(centres: Array) -> float:
    if len(centres) < 2:
        return 0.0
    tree = neighbour_tree(centres)
    gaps = tree.query(centres[:: 1 + len(centres) // 5000], 2)[0][:, 1]
    return float(np.quantile(gaps[gaps > 0], 0.25)) if gaps.any() else 0.0

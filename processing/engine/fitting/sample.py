"""The observations as the fit sees them: one row a site, in a unit of their own."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..model.noise import SharedNoise
from ..model.repeats import are_copies
from ..model.sites import Sites
from ..space.columns import Columns
from ..space.distances import neighbour_tree
from ..space.geometry import Geometry, span
from ..space.operators import Operator
from ..space.places import Observations
from ..support.arrays import Array
from ..support.least_squares import detrended, members_of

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
    terms: int  # of the trend, over all groups
    shared: SharedNoise | None = None
    groups: Array | None = None  # of each site, where each series has its own trend

    @classmethod
    def of(
        cls,
        sites: Sites,
        values: Array,
        variances: Array,
        geometry: Geometry,
        observations: Observations,
        shared: SharedNoise | None = None,
    ) -> Sample:
        means, known, repeats, scatter = _by_site(sites, values, variances, observations)
        centres, columns = sites.operator.centres(), observations.columns
        groups = geometry.groups(centres)
        classes, positions = columns.classes(centres), columns.position(centres)
        if columns.axes or columns.coupling:
            positions = np.unique(positions, axis=0)
        residuals, _, terms = detrended(sites.design, means, groups)
        spreads = np.zeros(len(columns.class_names))
        for number in np.unique(classes):
            own = classes == number
            freedom = max(1, repeats[own].sum() - terms / len(spreads))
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
            span(positions) if groups is None else _longest_series(centres[:, 0], groups),
            short_spacing(positions),
            len(positions),
            columns,
            classes,
            np.where(spreads > 0, spreads / divisor, 1.0),
            terms,
            shared,
            groups,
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
            groups=None if self.groups is None else self.groups[rows],
        )

    @property
    def freedom(self) -> int:
        return len(self) - self.terms

    @property
    def open_classes(self) -> list[int]:
        """Those whose noise is to be fitted."""
        return np.unique(self.classes[np.isnan(self.known_variance)]).tolist()


def _longest_series(positions: Array, groups: Array) -> float:
    return max(float(np.ptp(positions[rows])) for rows in members_of(groups))


def _by_site(
    sites: Sites, values: Array, variances: Array, observations: Observations
) -> tuple[Array, Array, Array, Array]:
    """The mean and its noise variance; and where that is open, the count and scatter of the rows."""
    is_open = np.isnan(variances)
    means, known = sites.merge(values, np.where(is_open, 1.0, variances))
    known[sites.of_row[is_open]] = np.nan
    repeats: Array = np.ones(len(sites))
    scatter: Array = np.zeros(len(sites))
    if len(values) > len(sites) and is_open.any():
        counted, classes = is_open.copy(), observations.classes()
        for number in np.unique(classes[is_open]):
            own = is_open & (classes == number)
            counted[own] = ~are_copies(sites.of_row[own], observations.values[own])
        order = np.lexsort((values[counted], sites.of_row[counted]))
        site_of, distinct = sites.of_row[counted][order], values[counted][order]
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

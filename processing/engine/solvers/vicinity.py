"""How the errors in a patch's box go with those at points around it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..space import Operator
from ..support import Array, Monitor, lapack
from .patch import Patch
from .patches import PatchSolver, Region

# Errors go together over so many spacings of the sites, or so many times the distance over which
# the field varies by as much as its error.
_SPACINGS, _VARIATIONS = 14, 12
# Trust is whole while the true variance is over this share of the patch's, since an uneven one
# would distort an average.
_FULL_TRUST, _LEAST_TRUST = 0.5, 2e-3
_LEAST_VARIANCE = 1e-6  # below which single precision cannot tell two variances apart
_POINTS_AT_ONCE = 2000


@dataclass(frozen=True)
class Vicinity:
    """The error covariance of a point in the box with one of these is trust · (prior − explained)."""

    indexes: Array
    trust: Array
    whitened: Array  # their covariances with the patch's nodes


class ErrorPoints:
    """Points with what all the patches know of them, against which one patch can be judged."""

    def __init__(self, solver: PatchSolver, points: Operator, monitor: Monitor) -> None:
        self.points = points
        self._kernel = solver.problem.kernel
        self.table = solver.project(points, monitor).table
        self._priors = points.variance(self._kernel)
        self.variances = np.maximum(self._priors - self.table[0], 0)
        self._positions = solver.chart.positions(points.points)
        distances = np.geomspace(1e-4, 1e4, 200)
        lost = np.maximum.accumulate(1 - self._kernel.profile(distances))
        varied = np.interp(np.minimum(self.variances / self._priors, 0.9), lost, distances)
        self._reaches = np.maximum(_SPACINGS * solver.spacings(points), _VARIATIONS * varied)

    def around(self, region: Region, patch: Patch, monitor: Monitor) -> Vicinity:
        """Return the points whose errors go with those in the region.

        Beyond its nodes a patch overstates a point's error, and the covariance with it, where the
        true one is all but zero. So a point is trusted as far as the patch gets its error right.
        """
        gaps = np.maximum(region.low - self._positions, self._positions - region.high).clip(0)
        distances = np.sqrt(np.einsum("ij,ij->i", gaps, gaps))
        near = np.flatnonzero(distances < np.maximum(self._reaches, _SPACINGS * region.spacing))
        parts = []
        for indexes in np.array_split(near, 1 + len(near) // _POINTS_AT_ONCE):
            monitor.check()
            whitened = patch.whitened(self.points.take(indexes))
            own = self._priors[indexes] - np.einsum("ij,ij->j", whitened, whitened)
            true = self.variances[indexes] + _LEAST_VARIANCE
            trust = (true / np.maximum(_FULL_TRUST * own, true)) ** 3
            kept = trust > _LEAST_TRUST
            parts.append((indexes[kept], trust[kept], whitened[:, kept]))
        return Vicinity(*(np.concatenate(each, axis=-1) for each in zip(*parts)))

    def covariances(self, targets: Operator, patch: Patch, vicinity: Vicinity) -> Array:
        """Return those of the targets' errors, in the patch's box, with the vicinity's."""
        found = targets.covariance(self._kernel, self.points.take(vicinity.indexes))
        found -= lapack.product(patch.whitened(targets).T, vicinity.whitened)
        return found * vicinity.trust

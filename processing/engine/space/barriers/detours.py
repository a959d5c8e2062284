"""Further coordinates z, in which places on two sides of a barrier lie far apart.

The covariance is multiplied by exp(−|Δz|²), which is positive definite whatever z is. z is the
smoothest function on the water for which that factor brings the correlation of sampled pairs down
to what their distance by water gives. Without a reason to change, it is constant.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ...support import Array, Monitor
from ..columns import DETOURS
from ..distances import neighbour_tree
from ..geometry import Geometry, span
from .coast import Barriers, Sheet, coast_segments
from .mesh import Mesh

# The largest |Δz|² asked for: it leaves about 1 % of the correlation.
_FULL_JUMP = 4.5
# Paths along a mesh are up to this much longer than straight ones.
_ZIGZAG = 1.15
_PAIRS = 30_000
_ROUNDS = 60


class Correlated(Protocol):
    """What the detours need to know of a model."""

    @property
    def longest(self) -> float: ...

    def correlation(self, distances: Array, bearing: float) -> Array: ...


class Detours:
    """Further coordinates that move points apart where a barrier lies between them."""

    def __init__(
        self,
        barriers: Barriers,
        geometry: Geometry,
        sites: Array,
        model: Correlated,
        monitor: Monitor,
    ) -> None:
        self._distances = np.append(0, model.longest * np.geomspace(1e-4, 20, 500))
        correlations = np.mean(
            [model.correlation(self._distances, each) for each in range(0, 180, 30)], axis=0
        )
        self._losses = -np.log(np.maximum(correlations, 1e-12))
        half = self._where(np.log(2))
        self._reach = self._where(3.5)
        sheet = Sheet(geometry)
        square = sheet.square(sites, self._where(5.5))
        finest = min(half / 10, span(sites) / 200 or np.inf)
        segments = coast_segments(barriers, sheet, *square, finest)
        self.mesh: Mesh | None = None
        self.have_effect = False
        if len(segments):
            self.mesh = mesh = Mesh(barriers, sheet, square, segments, sites, finest, monitor)
            monitor.progress(0.3)
            pairs, jumps = self._pairs(mesh, monitor)
            monitor.progress(0.6)
            self.have_effect = len(jumps) > 0
            self._values = _smoothest(mesh, pairs, jumps, half, monitor)

    def _where(self, loss: float) -> float:
        return float(self._distances[np.argmax(self._losses > loss) or -1])

    def _pairs(self, mesh: Mesh, monitor: Monitor) -> tuple[Array, Array]:
        """Pairs of nodes with a barrier between them, and the |Δz| that each needs."""
        from scipy.sparse.csgraph import dijkstra

        random = np.random.default_rng(0)
        wet = np.flatnonzero(mesh.wet)
        graph = mesh.graph(np.linalg.norm(np.subtract(*mesh.nodes[mesh.edges.T]), axis=1))
        sources = random.permutation(wet[mesh.offshore[wet] < self._reach / 2])
        limit = _ZIGZAG * self._where(3.5 + _FULL_JUMP) + 4 * mesh.resolution
        pairs: list[Array] = [np.zeros((0, 2), int)]
        jumps: list[Array] = [np.zeros(0)]
        if len(sources) == 0:
            return pairs[0], jumps[0]
        reached = np.isfinite(dijkstra(graph, indices=sources[:8], limit=limit)).sum(axis=1).mean()
        sources = sources[: int(np.clip(5e6 / reached, 150, 3000))]
        tree = neighbour_tree(mesh.nodes[wet])
        for batch in np.array_split(sources, 1 + len(sources) // 15):
            monitor.check()
            for source, paths in zip(batch, dijkstra(graph, indices=batch, limit=limit)):
                near = wet[
                    tree.query_ball_point(mesh.nodes[source], self._reach, return_sorted=True)
                ]
                direct = np.linalg.norm(mesh.nodes[near] - mesh.nodes[source], axis=1)
                around = (paths[near] - mesh.resolution) / _ZIGZAG
                lost, anyway = (
                    np.interp(each, self._distances, self._losses) for each in (around, direct)
                )
                needed = np.minimum(lost - anyway, _FULL_JUMP)
                # A random sample that favours close pairs, which matter most.
                keys = np.where(needed > 0.2, anyway - random.gumbel(size=len(near)), np.inf)
                chosen = np.argsort(keys)[
                    : min(_PAIRS // len(sources), int(np.isfinite(keys).sum()))
                ]
                pairs.append(np.column_stack([np.full(len(chosen), source), near[chosen]]))
                jumps.append(np.sqrt(needed[chosen]))
        return np.concatenate(pairs), np.concatenate(jumps)

    def at(self, points: Array) -> Array:
        if self.mesh is None or not self.have_effect or len(points) == 0:
            return np.zeros((len(points), len(DETOURS)))
        return self.mesh.interpolate(self._values, points)


def _smoothest(mesh: Mesh, pairs: Array, jumps: Array, half: float, monitor: Monitor) -> Array:
    """A membrane, pushed apart at each pair by a force that grows until the pair is far enough apart."""
    from scipy.sparse import csr_matrix, diags
    from scipy.sparse.linalg import splu

    # Stiffer offshore, so that what must change does so near the barriers.
    links = mesh.graph(
        1 + np.minimum(np.square(mesh.offshore[mesh.edges].mean(axis=1) / half), 100)
    )
    stiffness = diags(np.asarray(links.sum(axis=1)).ravel() + 1e-5) - links
    membrane = splu(stiffness.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    count = len(pairs)
    apart = csr_matrix(
        (np.tile([1.0, -1.0], count), pairs.ravel(), 2 * np.arange(count + 1)),
        (count, len(mesh.nodes)),
    )
    values = membrane.solve(np.random.default_rng(0).normal(size=(len(mesh.nodes), len(DETOURS))))
    forces = 1e-4 * jumps
    for turn in range(_ROUNDS):
        monitor.check()
        differences = apart @ values
        sizes = np.linalg.norm(differences, axis=1) + 1e-12
        if turn:
            forces *= np.clip(jumps / sizes, 0.3, 2)
        values = membrane.solve(apart.T @ (differences * (forces / sizes)[:, None]))
    return np.clip(values, -30, 30)

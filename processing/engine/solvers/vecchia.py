"""The joint density of many sites as a product of small blocks (Vecchia's approximation).

Sites are taken from coarse to fine, in levels that double in size, so early levels are sparse and speak of
long distances, and late ones of short distances. Each block is a cluster of one level, given the
nearest sites that came before it. Large data sets keep a few blocks of each level.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..space.distances import neighbour_tree
from ..support import lapack
from ..support.arrays import Array
from ..support.monitor import Monitor
from .problem import Problem

_CLUSTER = 64
_NEIGHBOURS = 52
_DISTANT = 12
# Keeps a smooth covariance without noise factorable, as a share of the signal's variance.
_NOISE_FLOOR = 1e-10


@dataclass(frozen=True)
class Conditional:
    sites: Array  # the given ones first
    given: int


def exact(count: int) -> list[Conditional]:
    return [Conditional(np.arange(count), 0)]


def conditionals(
    positions: Array, per_level: int, monitor: Monitor, first_level: int = 128
) -> list[Conditional]:
    if len(positions) <= 2 * first_level:
        return exact(len(positions))
    order = _coarse_to_fine(positions)
    ends = [len(positions)]
    while ends[0] > 1.5 * first_level:
        ends.insert(0, ends[0] // 2)
    found = [Conditional(order[: ends[0]], 0)]
    for start, end in zip(ends, ends[1:]):
        count = -(-(end - start) // _CLUSTER)
        edges = start + np.arange(count + 1) * (end - start) // count
        # The last two levels hold three quarters of the sites, and all that is known of the noise.
        allowed = min(count, per_level * (3 if end == ends[-1] else 2 if end == ends[-2] else 1))
        kept = ((np.arange(allowed) + 0.5) * count / allowed).astype(int)
        _gather(order, positions, edges, edges[kept], monitor)
        tree = neighbour_tree(positions[order[:end]])
        sparse = np.arange(max(start // 8, 80))
        for number in kept:
            monitor.check()
            cluster = np.arange(edges[number], edges[number + 1])
            given = _given(tree, cluster, sparse)
            found.append(Conditional(order[np.concatenate([given, cluster])], len(given)))
    return found


def _coarse_to_fine(positions: Array) -> Array:
    """One site from each cell of ever finer grids, so that a lone site comes before a crowd."""
    bits = min(14, 62 // positions.shape[1])
    shifted = positions - positions.min(axis=0)
    cells = (shifted * ((2**bits - 1) / (shifted.max() or 1.0))).astype(np.int64)
    # numpy 1 on Windows would count in 32 bits.
    numbers = np.arange(2**bits, dtype=np.int64)
    spread = sum(((numbers >> bit) & 1) << (bit * cells.shape[1]) for bit in range(bits))
    codes = sum(np.take(spread, along) << axis for axis, along in enumerate(cells.T))
    curve = np.argsort(codes, kind="stable")
    # Along this curve, a site opens a new cell at the highest bit in which its code is new.
    ordered = np.take(codes, curve)
    coarseness = np.append(64, np.frexp(ordered[1:] ^ ordered[:-1])[1]) + cells.shape[1] - 1
    return curve[
        np.argsort(np.random.default_rng(0).random(len(curve)) - coarseness // cells.shape[1])
    ]


def _gather(order: Array, positions: Array, edges: Array, wanted: Array, monitor: Monitor) -> None:
    """Reorder in place, so that the runs between edges that start at `wanted` are clusters."""
    if len(edges) <= 2 or not ((wanted >= edges[0]) & (wanted < edges[-1])).any():
        return
    monitor.check()
    members, middle = order[edges[0] : edges[-1]], len(edges) // 2
    widest = np.argmax(np.ptp(positions[members[:: 1 + len(members) // 1000]], axis=0))
    members[:] = members[np.argpartition(positions[members, widest], edges[middle] - edges[0])]
    _gather(order, positions, edges[: middle + 1], wanted, monitor)
    _gather(order, positions, edges[middle:], wanted, monitor)


def _given(tree: Any, cluster: Array, sparse: Array) -> Array:
    """Each member's nearest earlier site, then each one's second nearest, and so on."""
    distances, nearest = tree.query(tree.data[cluster], min(24, tree.n))
    earlier = nearest < cluster[0]
    ranked = nearest[earlier][np.lexsort((distances[earlier], earlier.cumsum(axis=1)[earlier]))]
    close = ranked[np.sort(np.unique(ranked, return_index=True)[1])][:_NEIGHBOURS]
    # A few from a much sparser level tie the block to the large scales.
    squared = np.square(tree.data[sparse] - tree.data[cluster].mean(axis=0)).sum(axis=1)
    squared[close[close < len(sparse)]] = np.inf
    return np.concatenate([close, np.argpartition(squared, _DISTANT)[:_DISTANT]])


def whiten(problem: Problem, blocks: Sequence[Conditional], monitor: Monitor) -> Array | None:
    """For each predicted site: its whitened design and value, then the prediction's spread."""
    rows = []
    for block in blocks:
        monitor.check()
        part = problem.take(block.sites)
        lower = part.system(_NOISE_FLOOR)
        if not lapack.factorise(lower):
            return None
        whitened = np.column_stack([part.design, part.values, lower.diagonal()])
        lapack.solve(lower, whitened[:, :-1])
        rows.append(whitened[block.given :])
    return np.concatenate(rows)

"""Splitting a likelihood into small conditional blocks (Vecchia's approximation).

Sites are shuffled and taken in levels that double in size, so early levels are sparse and speak of
long distances, and late ones of short distances. Each block is a cluster of one level, given the
nearest sites that came before it. Large data sets keep equally many blocks of each level.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..distances import neighbour_tree
from ..monitor import Monitor

_FIRST_LEVEL = 128
_CLUSTER = 64
_NEIGHBOURS = 52
_DISTANT = 12
MOST_BLOCKS = 80


@dataclass(frozen=True)
class Conditional:
    sites: Array  # the given ones first
    given: int


def exact(count: int) -> list[Conditional]:
    return [Conditional(np.arange(count), 0)]


def conditionals(positions: Array, monitor: Monitor, most: int = MOST_BLOCKS) -> list[Conditional]:
    if len(positions) <= 2 * _FIRST_LEVEL:
        return exact(len(positions))
    random = np.random.default_rng(0)
    order = random.permutation(len(positions))
    ends = [len(positions)]
    while ends[0] > 1.5 * _FIRST_LEVEL:
        ends.insert(0, ends[0] // 2)
    found = [Conditional(order[: ends[0]], 0)]
    shuffled = positions[order]
    for level, (start, end) in enumerate(zip(ends, ends[1:]), 1):
        clusters = _clusters(shuffled, np.arange(start, end), monitor)
        turn = np.zeros(end, dtype=int)
        for number, cluster in enumerate(clusters, 1):
            turn[cluster] = number
        allowed = min(len(clusters), max(1, (most - len(found)) // (len(ends) - level)))
        tree = neighbour_tree(shuffled[:end])
        # Clusters are in spatial order, so even steps spread the kept ones over the data.
        for number in ((np.arange(allowed) + 0.5) * len(clusters) / allowed).astype(int):
            monitor.check()
            given = _given(tree, clusters[number], turn, start)
            found.append(Conditional(order[np.concatenate([given, clusters[number]])], len(given)))
    return found


def _clusters(positions: Array, members: Array, monitor: Monitor) -> list[Array]:
    if len(members) <= _CLUSTER:
        return [members]
    monitor.check()
    points = positions[members]
    leaves = -(-len(members) // _CLUSTER)
    cut = len(members) * (leaves // 2) // leaves
    members = members[np.argpartition(points[:, np.argmax(np.ptp(points, axis=0))], cut)]
    return _clusters(positions, members[:cut], monitor) + _clusters(
        positions, members[cut:], monitor
    )


def _given(tree: Any, cluster: Array, turn: Array, level_start: int) -> Array:
    """Each member's nearest earlier site, then each one's second nearest, and so on."""
    distances, nearest = tree.query(tree.data[cluster], min(24, tree.n))
    earlier = turn[nearest] < turn[cluster[0]]
    ranked = nearest[earlier][np.lexsort((distances[earlier], earlier.cumsum(axis=1)[earlier]))]
    close = ranked[np.sort(np.unique(ranked, return_index=True)[1])][:_NEIGHBOURS]
    # A few from a much sparser level tie the block to the large scales.
    sparse = np.setdiff1d(np.arange(max(level_start // 8, 2 * _DISTANT)), close)
    offsets = tree.data[sparse] - tree.data[cluster].mean(axis=0)
    return np.concatenate([close, sparse[np.argsort((offsets**2).sum(axis=1))[:_DISTANT]]])

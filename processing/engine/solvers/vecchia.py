"""The joint density of many sites as a product of small blocks (Vecchia 1988; Stein, Chi and Welty 2004).

Sites are taken from coarse to fine, in levels that double in size, so early levels are sparse and speak of
long distances, and late ones of short distances. Each block is a cluster of one level, given the
nearest sites that came before it. Large data sets keep a few blocks of each level.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..space import neighbour_tree
from ..support import Array, Monitor, lapack
from .problem import Problem

_CLUSTER = 64
_NEIGHBOURS = 52
_DISTANT = 12
# Keeps a smooth covariance without noise factorable, as a share of the signal's variance.
_NOISE_FLOOR = 1e-10


@dataclass(frozen=True)
class VecchiaBlock:
    """Some sites, of which the first `given` are conditioned on and the rest predicted."""

    sites: Array
    given: int


def one_block(count: int) -> list[VecchiaBlock]:
    """Return a single block of `count` sites, which makes the likelihood exact."""
    return [VecchiaBlock(np.arange(count), 0)]


def predicted_sites(blocks: Sequence[VecchiaBlock]) -> Array:
    """Return the indexes of the sites that the blocks predict, in the blocks' order."""
    return np.concatenate([block.sites[block.given :] for block in blocks])


def vecchia_blocks(
    positions: Array, per_level: int, monitor: Monitor, first_level: int = 128
) -> list[VecchiaBlock]:
    """Return the blocks of Vecchia's approximation to the likelihood, from coarse to fine.

    Each level doubles the sites, and `per_level` limits how many of its clusters are predicted. Few
    sites make one exact block.
    """
    if len(positions) <= 2 * first_level:
        return one_block(len(positions))
    order = _coarse_to_fine(positions)
    ends = [len(positions)]
    while ends[0] > 1.5 * first_level:
        ends.insert(0, ends[0] // 2)
    found = [VecchiaBlock(order[: ends[0]], 0)]
    for start, end in zip(ends, ends[1:]):
        count = -(-(end - start) // _CLUSTER)
        edges = start + np.arange(count + 1) * (end - start) // count
        # The last two levels hold three quarters of the sites, and all that is known of the noise.
        multiple = {ends[-1]: 3, ends[-2]: 2}.get(end, 1)
        allowed = min(count, per_level * multiple)
        kept: Array = ((np.arange(allowed) + 0.5) * count / allowed).astype(int)
        _gather(order, positions, edges, edges[kept], monitor)
        tree = neighbour_tree(positions[order[:end]])
        sparse = np.arange(max(start // 8, 80))
        for number in kept:
            monitor.check()
            cluster = np.arange(edges[number], edges[number + 1])
            given = _given(tree, cluster, sparse)
            found.append(VecchiaBlock(order[np.concatenate([given, cluster])], len(given)))
    return found


def _coarse_to_fine(positions: Array) -> Array:
    """Order one site from each cell of ever finer grids, so that a lone site comes before a crowd."""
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
    members = order[edges[0] : edges[-1]]
    middle = len(edges) // 2
    widest = np.argmax(np.ptp(positions[members[:: 1 + len(members) // 1000]], axis=0))
    members[:] = members[np.argpartition(positions[members, widest], edges[middle] - edges[0])]
    _gather(order, positions, edges[: middle + 1], wanted, monitor)
    _gather(order, positions, edges[middle:], wanted, monitor)


def _given(tree: Any, cluster: Array, sparse: Array) -> Array:
    """Return each member's nearest earlier site, then each one's second nearest, and so on."""
    distances, nearest = tree.query(tree.data[cluster], min(24, tree.n))
    earlier = nearest < cluster[0]
    ranked = nearest[earlier][np.lexsort((distances[earlier], earlier.cumsum(axis=1)[earlier]))]
    close = ranked[np.sort(np.unique(ranked, return_index=True)[1])][:_NEIGHBOURS]
    # A few from a much sparser level tie the block to the large scales.
    squared = np.square(tree.data[sparse] - tree.data[cluster].mean(axis=0)).sum(axis=1)
    squared[close[close < len(sparse)]] = np.inf
    return np.concatenate([close, np.argpartition(squared, _DISTANT)[:_DISTANT]])


def whiten(
    problem: Problem, blocks: Sequence[VecchiaBlock], monitor: Monitor, dual: Array | None = None
) -> Array | None:
    """Return each predicted site's whitened design and value, then its prediction's spread.

    None means that the covariance is singular. To `dual`, if given, is added K⁻¹ · design.
    """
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
        if dual is not None:
            own = whitened[:, :-2] * (np.arange(len(lower)) >= block.given)[:, None]
            dual[block.sites] += lapack.solve(lower, own, transposed=True)
    return np.concatenate(rows)

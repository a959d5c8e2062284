"""The blocks of sites on which a likelihood is evaluated."""

from __future__ import annotations

import numpy as np

from ..solvers import VecchiaBlock, vecchia_blocks
from ..space import neighbour_tree, spatial_order
from ..support import Array, Monitor, members_of
from .likelihood import Statistics
from .sample import Sample

_BLOCKS_A_LEVEL = 5
# A class with a smaller share of the sites would hardly show in a few blocks of them all.
_RARE = 0.12
_RARE_CLUSTER, _RARE_BLOCKS = 32, 12
# Short series are packed into blocks of about this size, and this many sites are enough.
_PACKED, _SERIES_SITES = 64, 4000


def _positions(sample: Sample, statistics: Statistics | None) -> Array:
    centres, columns = sample.operator.centres(), sample.domain.columns
    if statistics is not None:
        return sample.domain.kernel(statistics.components).scaled(centres)
    axes = columns.get(centres, *columns.axes)
    extents = np.array([np.ptp(each) or 1.0 for each in axes.T])
    return np.column_stack([columns.position(centres), axes / extents * (sample.span / 3)])


def _series_blocks(positions: Array, groups: Array, monitor: Monitor) -> list[VecchiaBlock]:
    """Keep each series whole, since its own trend takes up what a few of its sites could show."""
    series, blocks, predicted = members_of(groups), [], 0
    packed: list[int] = []
    for number in np.random.default_rng(0).permutation(len(series)):
        sites = series[number]
        if len(sites) <= _PACKED:
            packed.extend(sites)
            predicted += len(sites)
        else:
            for block in vecchia_blocks(positions[sites], _BLOCKS_A_LEVEL, monitor):
                blocks.append(VecchiaBlock(sites[block.sites], block.given))
                predicted += len(block.sites) - block.given
        if len(packed) >= _PACKED:
            blocks.append(VecchiaBlock(np.array(packed), 0))
            packed = []
        if predicted >= _SERIES_SITES:
            break
    if packed:
        blocks.append(VecchiaBlock(np.array(packed), 0))
    return blocks


def blocks_for(
    sample: Sample, statistics: Statistics | None, monitor: Monitor
) -> list[VecchiaBlock]:
    """Return the blocks. Without statistics, time and depth are scaled by their extents."""
    positions = _positions(sample, statistics)
    if sample.groups is not None:
        return _series_blocks(positions, sample.groups, monitor)
    is_rare = (np.bincount(sample.classes) < _RARE * len(sample))[sample.classes]
    if not is_rare.any() or len(sample) < 1000:
        return vecchia_blocks(positions, _BLOCKS_A_LEVEL, monitor)
    common, rare = np.flatnonzero(~is_rare), np.flatnonzero(is_rare)
    blocks = [
        VecchiaBlock(common[block.sites], block.given)
        for block in vecchia_blocks(positions[common], _BLOCKS_A_LEVEL, monitor)
    ]
    clusters = np.array_split(rare[spatial_order(positions[rare])], 1 + len(rare) // _RARE_CLUSTER)
    tree = neighbour_tree(positions[common])
    for cluster in clusters[:: 1 + len(clusters) // _RARE_BLOCKS]:
        given = common[np.unique(tree.query(positions[cluster], 5)[1])]
        blocks.append(VecchiaBlock(np.concatenate([given, cluster]), len(given)))
    return blocks

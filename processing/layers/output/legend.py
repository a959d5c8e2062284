"""Where a new layer goes in the legend.

Processing puts it above whichever layer is selected, where it may hide or be hidden. We stack a
run's vector layers above the observations and its rasters beneath them, each in the order given.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from qgis.core import (
    QgsLayerTree,
    QgsLayerTreeLayer,
    QgsLayerTreeNode,
    QgsMapLayer,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)

GIVEN_NAME = "optimal_interpolation/name"  # the custom property that marks a layer as our output


@dataclass(frozen=True)
class Observations:
    """How to know the layer that a run has read."""

    source: str  # its id, its name or its file
    field: str | None

    def find(self, root: QgsLayerTree) -> QgsLayerTreeLayer | None:
        """Return its node. A model's step may have read a copy, so the field is a clue too."""
        nodes = [
            node
            for node in root.findLayers()
            if isinstance(node.layer(), QgsVectorLayer) and node.layer().isSpatial()
        ]
        read = [n for n in nodes if self.source in (n.layerId(), n.name(), n.layer().source())]
        alike = [node for node in nodes if self._resembles(node.layer())]
        return next(iter(read + alike), None)

    def _resembles(self, layer: QgsVectorLayer) -> bool:
        are_points = layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
        has_field = layer.fields().lookupField(self.field or "") >= 0
        return bool(are_points and has_field) and not _is_output(layer)


def stack(
    root: QgsLayerTree,
    layer: QgsMapLayer,
    above: Sequence[str],
    below: Sequence[str],
    observations: Sequence[Observations],
    results_groups: Sequence[str],
) -> None:
    """Move a new layer between the run's others, whose ids are `above` and `below`, from the top.

    A layer that Processing has put in one of the `results_groups` stays in it.
    """
    node = root.findLayer(layer.id())
    if node is None:
        return
    group = node.parent()
    is_raster = isinstance(layer, QgsRasterLayer)
    is_grouped = group.name() in results_groups

    observed = next((n for n in (each.find(root) for each in observations) if n is not None), None)

    def neighbours(ids: Sequence[str]) -> list[QgsLayerTreeLayer]:
        nodes = [each for each in map(root.findLayer, ids) if each is not None]
        if is_grouped:
            return [each for each in nodes if each.parent() is group]
        if observed is None:
            return nodes
        return [each for each in nodes if isinstance(each.layer(), QgsRasterLayer) == is_raster]

    if upper := neighbours(above):
        _move(node, upper[-1], beneath=True)
    elif lower := neighbours(below):
        _move(node, lower[0], beneath=False)
    elif is_grouped:
        _move(node, group.children()[0], beneath=False)
    elif observed is not None:
        _move(node, _outside_hidden_groups(observed), beneath=is_raster)
    else:
        _rise_above_earlier_maps(root, node)
    if is_grouped and is_raster and observed is not None and _hides(root, group, observed):
        _move(group, _outside_hidden_groups(observed), beneath=True)


def _is_output(layer: QgsMapLayer) -> bool:
    return bool(layer.customProperty(GIVEN_NAME))


def _move(node: QgsLayerTreeNode, anchor: QgsLayerTreeNode, beneath: bool) -> None:
    if anchor is not node:
        group = anchor.parent()
        group.insertChildNode(group.children().index(anchor) + beneath, node.clone())
        node.parent().removeChildNode(node)


def _outside_hidden_groups(node: QgsLayerTreeNode) -> QgsLayerTreeNode:
    """Return the node, or the outermost group around it in which a new layer would not show."""
    found = node
    group = node.parent()
    while group.parent() is not None:
        if not group.itemVisibilityChecked() or group.isMutuallyExclusive():
            found = group
        group = group.parent()
    return found


def _hides(root: QgsLayerTree, group: QgsLayerTreeNode, node: QgsLayerTreeLayer) -> bool:
    order = root.findLayerIds()
    return bool(order.index(group.findLayerIds()[-1]) < order.index(node.layerId()))


def _rise_above_earlier_maps(root: QgsLayerTree, node: QgsLayerTreeLayer) -> None:
    for other in root.findLayers():
        is_map = isinstance(other.layer(), QgsRasterLayer) and _is_output(other.layer())
        if other is node or (is_map and other.isVisible()):
            _move(node, other, beneath=False)
            return

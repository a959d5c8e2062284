"""Naming and styling an output when Processing loads it into the project."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsMapLayer, QgsProcessingContext, QgsProcessingLayerPostProcessorInterface
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

# In models the algorithm is gone before its layers load, so it cannot be the one to hold these.
_waiting: list[_Presenter] = []


class _Presenter(QgsProcessingLayerPostProcessorInterface):
    def __init__(
        self, name: str, style: str | None, rank: int, loaded: dict[int, str] | None
    ) -> None:
        super().__init__()
        self.name, self.style, self.rank, self.loaded = name, style, rank, loaded

    def postProcessLayer(self, layer: QgsMapLayer, context: Any, feedback: Any) -> None:
        if layer is None:
            return
        layer.setName(self.name)
        if self.style and layer.isSpatial():
            document = QDomDocument()
            document.setContent(self.style)
            layer.importNamedStyle(document)
            layer.triggerRepaint()
        if self.loaded is not None and context.project() is not None:
            self.loaded[self.rank] = layer.id()
            _sink_below_its_betters(context.project().layerTreeRoot(), self.rank, self.loaded)


def _sink_below_its_betters(root: Any, rank: int, loaded: dict[int, str]) -> None:
    """A new layer arrives on top, where the error map would hide the map."""
    node = root.findLayer(loaded[rank])
    if node is None:
        return
    group, above = node.parent(), {layer for other, layer in loaded.items() if other < rank}
    places = [
        place
        for place, each in enumerate(group.children())
        if getattr(each, "layerId", str)() in above
    ]
    if places:
        group.insertChildNode(max(places) + 1, node.clone())
        group.removeChildNode(node)


def present_on_load(
    context: QgsProcessingContext, layers: Sequence[tuple[str, str, str | None]]
) -> None:
    """Each layer's destination, name and style, from the top of the legend down."""
    _waiting[:] = [each for each in _waiting if not sip.isdeleted(each)]
    loaded: dict[int, str] = {}
    for rank, (destination, name, style) in enumerate(layers):
        if not context.willLoadLayerOnCompletion(destination):
            continue
        details = context.layerToLoadOnCompletionDetails(destination)
        details.name, details.forceName = name, True
        sorts_itself = hasattr(details, "layerSortKey")  # from QGIS 3.32
        if sorts_itself:
            details.layerSortKey = len(layers) - rank
        _waiting.append(_Presenter(name, style, rank, None if sorts_itself else loaded))
        details.setPostProcessor(_waiting[-1])

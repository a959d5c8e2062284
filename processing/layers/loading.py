"""Naming and styling an output when Processing loads it into the project."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMapLayer, QgsProcessingContext, QgsProcessingLayerPostProcessorInterface
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

# In models the algorithm is gone before its layers load, so it cannot be the one to hold these.
_waiting: list[_Presenter] = []


class _Presenter(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, name: str, style: str | None) -> None:
        super().__init__()
        self.name, self.style = name, style

    def postProcessLayer(self, layer: QgsMapLayer, context: Any, feedback: Any) -> None:
        if layer is None:
            return
        layer.setName(self.name)
        if self.style and layer.isSpatial():
            document = QDomDocument()
            document.setContent(self.style)
            layer.importNamedStyle(document)
            layer.triggerRepaint()


def present_on_load(
    context: QgsProcessingContext, destination: str, name: str, style: str | None
) -> None:
    if not context.willLoadLayerOnCompletion(destination):
        return
    presenter = _Presenter(name, style)
    _waiting[:] = [each for each in _waiting if not sip.isdeleted(each)] + [presenter]
    details = context.layerToLoadOnCompletionDetails(destination)
    details.name, details.forceName = name, True
    details.setPostProcessor(presenter)

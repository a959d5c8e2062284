"""Naming, styling and stacking an output, when Processing loads it or when it is loaded already."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from .animation import cue
from .bands import BANDS, label_node
from .legend import GIVEN_NAME, Observations, stack


@dataclass
class Presentation:
    """How one output is to look."""

    destination: str
    name: str
    style: str | None
    is_raster: bool
    renames: bool = True  # whether a layer that is loaded already takes the name
    layer_id: str = ""  # once it is in the project

    def apply(self, layer: QgsMapLayer) -> None:
        """Give a layer the name and the style."""
        layer.setName(self.name)
        layer.setCustomProperty(GIVEN_NAME, self.name)
        self.layer_id = layer.id()
        if self.style and layer.isSpatial():
            document = QDomDocument()
            opacity = layer.opacity()
            document.setContent(self.style)
            if self.is_raster:
                # A style without times would leave those of an earlier run.
                layer.temporalProperties().setIsActive(False)
            # The style's properties would replace all others.
            others = set(layer.customPropertyKeys()) - {BANDS}
            properties = {key: layer.customProperty(key) for key in others}
            layer.importNamedStyle(document)
            for key, value in properties.items():
                layer.setCustomProperty(key, value)
            layer.setOpacity(opacity)
            layer.triggerRepaint()
            cue(layer)

    def refresh(self, layers: Sequence[QgsMapLayer]) -> None:
        """Apply it to one of the layers that show the output. Copies keep their own look."""
        kind = QgsRasterLayer if self.is_raster else QgsVectorLayer
        candidates = [each for each in layers if isinstance(each, kind) and each.isValid()]
        if candidates:
            layer = max(candidates, key=lambda each: each.customProperty(GIVEN_NAME) == each.name())
            self.name = self.name if self.renames else layer.name()
            self.apply(layer)


@dataclass(frozen=True)
class _Run:
    number: int
    presentations: Sequence[Presentation]
    observations: Observations


class _Presenter(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, presentation: Presentation, run: _Run) -> None:
        super().__init__()
        self.presentation = presentation
        self.run = run

    def postProcessLayer(self, layer: QgsMapLayer, context: Any, feedback: Any) -> None:
        loading = context.layersToLoadOnCompletion()
        details = loading.get(self.presentation.destination)
        if layer is None or details is None:
            return
        self.presentation.name = details.name  # a script may have changed it
        self.presentation.apply(layer)
        runs = _runs(loading)
        ids = _layer_ids(runs, loading)
        place = ids.index(layer.id())
        groups = [getattr(details, "groupName", ""), _results_group()]
        stack(
            details.project.layerTreeRoot(),
            layer,
            above=ids[:place],
            below=ids[place + 1 :],
            observations=[run.observations for run in runs],
            results_groups=list(filter(None, groups)),
        )
        if (node := details.project.layerTreeRoot().findLayer(layer.id())) is not None:
            label_node(node)
            # QGIS folds a legend of ten rows or more.
            node.setExpanded(node.isExpanded() or self.presentation.is_raster)


def _results_group() -> str | None:
    """Return the name of the group that the user has chosen for Processing's results, if any."""
    settings = QgsSettings()
    settings.beginGroup("Processing/Configuration")
    return settings.value("RESULTS_GROUP_NAME")


def _runs(loading: Mapping[str, Any]) -> list[_Run]:
    """Return our runs whose outputs are loading, in the order that they ran: several, in a model."""
    presenters = (details.postProcessor() for details in loading.values())
    runs = {each.run.number: each.run for each in presenters if isinstance(each, _Presenter)}
    return [runs[number] for number in sorted(runs)]


def _layer_ids(runs: Sequence[_Run], loading: Mapping[str, Any]) -> list[str]:
    """Return the outputs' layers in legend order, from the top.

    Vectors come before rasters, and later runs first, unless a model states an order.
    """

    def depth(output: Presentation) -> tuple[bool, int]:
        return output.is_raster, -getattr(loading.get(output.destination), "layerSortKey", 0)

    outputs = [each for run in reversed(runs) for each in run.presentations]
    return [each.layer_id for each in sorted(outputs, key=depth)]


# In models the algorithm is gone before its layers load, so it cannot be the one to hold these.
_waiting: list[_Presenter] = []
_run_numbers = count()


def present_on_load(
    context: QgsProcessingContext, presentations: Sequence[Presentation], observations: Observations
) -> None:
    """Have the outputs presented as they load, from the top down; but load none a second time."""
    _waiting[:] = [each for each in _waiting if not sip.isdeleted(each)]
    run = _Run(next(_run_numbers), presentations, observations)
    for presentation in presentations:
        if not context.willLoadLayerOnCompletion(presentation.destination):
            continue
        if presentation.layer_id:
            loading = context.layersToLoadOnCompletion()
            del loading[presentation.destination]
            context.setLayersToLoadOnCompletion(loading)
            continue
        details = context.layerToLoadOnCompletionDetails(presentation.destination)
        details.name = presentation.name
        details.forceName = True
        _waiting.append(_Presenter(presentation, run))
        details.setPostProcessor(_waiting[-1])

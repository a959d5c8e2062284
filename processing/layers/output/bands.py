"""What each band of an output shows. It travels in the style, as a property of the layer."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

from qgis.core import QgsLayerTreeLayer, QgsMapLayerLegendUtils, QgsRasterLayer

from ..rasters.netcdf import Dimension, band_order
from .captions import Caption

BANDS = "optimal_interpolation/bands"
_GIVEN_LABEL = "optimal_interpolation/label"
_BAND_RENDERERS = ("singlebandpseudocolor", "singlebandgray")


@dataclass(frozen=True)
class Steps:
    """The levels of one axis, in rising order."""

    is_time: bool
    labels: Sequence[str]
    offsets: Sequence[int]  # a band's number is one more than the sum of these over the axes


@dataclass(frozen=True)
class Bands:
    labels: Sequence[str]
    axes: Sequence[Steps] = ()

    @classmethod
    def describe(
        cls,
        caption: Caption,
        title: str,
        names: Sequence[str],
        dimensions: Sequence[Dimension],
        is_netcdf: bool,
    ) -> Bands:
        levels = [name.split(", ") for name in names]
        if not dimensions or any(len(each) != len(dimensions) for each in levels):
            return cls([caption.reword(name) for name in names or [title]])
        axes = []
        for index, axis in enumerate(dimensions):
            if axis.name != "time" and "comment" not in axis.attributes:
                for each in levels:
                    each[index] += f" {axis.attributes.get('units', '')}".rstrip()
            stride = prod(len(each.values) for each in dimensions[index + 1 :])
            rising = sorted(range(len(axis.values)), key=axis.values.__getitem__)
            stored = axis.order.argsort() if is_netcdf else range(len(rising))
            labels = [levels[each * stride][index] for each in rising]
            offsets = [int(stored[each]) * stride for each in rising]
            axes.append(Steps(axis.name in ("time", "elapsed"), labels, offsets))
        if is_netcdf:
            levels = [levels[band - 1] for band in band_order(dimensions)]
        return cls([", ".join([caption.reword(title), *each]) for each in levels], axes)

    @classmethod
    def of(cls, layer: Any) -> Bands | None:
        """Return None for other layers, and for those that the style was merely pasted on."""
        if not isinstance(layer, QgsRasterLayer) or not layer.customProperty(BANDS):
            return None
        try:
            labels, axes = json.loads(layer.customProperty(BANDS))
            found = cls(labels, [Steps(*each) for each in axes])
            return found if len(labels) == layer.bandCount() else None
        except (TypeError, ValueError):
            return None

    def text(self) -> str:
        return json.dumps([self.labels, [list(vars(each).values()) for each in self.axes]])

    def position(self, band: int) -> list[int]:
        """Return the step on each axis at which a band lies."""
        rest = band - 1
        found = []
        for axis in self.axes:
            offset = max(each for each in axis.offsets if each <= rest)
            found.append(axis.offsets.index(offset))
            rest -= offset
        return found

    def band(self, position: Sequence[int]) -> int:
        return 1 + sum(axis.offsets[step] for axis, step in zip(self.axes, position))


def shown_band(layer: QgsRasterLayer) -> int | None:
    """Return the band of a layer that is drawn by a ramp, whose legend begins with its name."""
    renderer = layer.renderer()
    if renderer is None or renderer.type() not in _BAND_RENDERERS:
        return None
    return next((int(each) for each in renderer.usesBands() if each > 0), None)


def show_band(layer: QgsRasterLayer, band: int) -> None:
    renderer = layer.renderer()
    setters = ("setInputBand", "setBand", "setGrayBand")
    next(getattr(renderer, each) for each in setters if hasattr(renderer, each))(band)


def label_node(node: QgsLayerTreeLayer, label: str | None = None) -> None:
    """Replace "Band 1: zinc (Gray)", also for print layouts. A label that the user gave stays."""
    layer = node.layer()
    given = node.customProperty(_GIVEN_LABEL) or ""
    bands = Bands.of(layer)
    if layer is None or (bands is None and not given and label is None):
        return
    if label is None:
        band = shown_band(layer) if bands else None
        label = bands.labels[band - 1] if bands and band else ""
    current = QgsMapLayerLegendUtils.legendNodeUserLabel(node, 0)
    if current in ("", given) and current != label:
        QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, label)
        if not label:
            node.removeCustomProperty("legend/label-0")
        node.setCustomProperty(_GIVEN_LABEL, label)
        layer.legendChanged.emit()

"""Styles as QML, built without a layer so that any thread may do it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from qgis.core import (
    Qgis,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
    QgsRasterShader,
    QgsReadWriteContext,
    QgsRendererRange,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument

from ..engine.arrays import Array
from ..engine.grid import round_up


@dataclass(frozen=True)
class Ramp:
    colours: str  # evenly spaced
    centred_on_zero: bool = False

    def breaks(self, low: float, high: float, about: int) -> list[float]:
        """Evenly spaced round numbers that hold the values."""
        if self.centred_on_zero:
            high = max(abs(low), abs(high))
            low = -high
        if not high - low > 1e-13 * abs(low):
            low = 0.0 if math.isnan(low) else low
            margin = abs(low) / 10 or 1.0
            low, high = low - margin, low + margin
        step = round_up((high - low) / about)
        steps = range(math.floor(low / step), math.ceil(high / step) + 1)
        return [float(f"{step * each:.15g}") for each in steps]


# Viridis and magma (van der Walt and Smith, CC0); red-blue (Brewer's ColorBrewer, Apache-2.0).
VALUE = Ramp("440154 482475 414487 355f8d 2a788e 21918c 22a884 44bf70 7ad151 bddf26 fde725")
ERROR = Ramp("fcfdbf fed395 fea973 fa7d5e e95462 c83e73 a3307e 7e2482 59157e 331067 120d31")
DIVERGING = Ramp(
    "053061 2166ac 4393c3 92c5de d1e5f0 f7f7f7 fddbc7 f4a582 d6604d b2182b 67001f",
    centred_on_zero=True,
)


def colour_ramp(ramp: Ramp) -> QgsGradientColorRamp:
    colours = [QColor(f"#{each}") for each in ramp.colours.split()]
    stops = [QgsGradientStop(i / (len(colours) - 1), each) for i, each in enumerate(colours)]
    return QgsGradientColorRamp(colours[0], colours[-1], False, stops[1:-1])


def new_style() -> QDomDocument:
    document = QDomDocument("qgis")
    root = document.createElement("qgis")
    root.setAttribute("version", Qgis.version())
    root.setAttribute("styleCategories", "Symbology")
    document.appendChild(root)
    return document


def raster_style(ramp: Ramp, low: float, high: float) -> str:
    low, *_, high = ramp.breaks(low, high, 20)
    colours = ramp.colours.split()
    function = QgsColorRampShader(low, high, colour_ramp(ramp))
    items = []
    for index, colour in enumerate(colours):
        value = low + (high - low) * index / (len(colours) - 1)
        items.append(QgsColorRampShader.ColorRampItem(value, QColor(f"#{colour}"), f"{value:.10g}"))
    function.setColorRampItemList(items)
    legend = QgsColorRampLegendNodeSettings()
    legend.setMinimumLabel(f"{low:.10g}")
    legend.setMaximumLabel(f"{high:.10g}")
    function.setLegendSettings(legend)
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(function)
    renderer = QgsSingleBandPseudoColorRenderer(None, 1, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    document = new_style()
    pipe = document.createElement("pipe")
    document.documentElement().appendChild(pipe)
    renderer.writeXml(document, pipe)
    return str(document.toString(2))


def point_style(ramp: Ramp, field: str, values: Array) -> str:
    """Markers in classes of one of our own result fields."""
    low, high = (float(each.reduce(values, initial=np.nan)) for each in (np.fmin, np.fmax))
    edges, colours = ramp.breaks(low, high, 9), colour_ramp(ramp)
    classes = []
    for index, (start, end) in enumerate(zip(edges, edges[1:])):
        outline = {"outline_color": "#333333", "outline_width": "0.15", "size": "2.4"}
        symbol = QgsMarkerSymbol.createSimple(outline)
        symbol.setColor(colours.color((index + 0.5) / (len(edges) - 1)))
        classes.append(QgsRendererRange(start, end, symbol, f"{start:.10g} to {end:.10g}"))
    renderer = QgsGraduatedSymbolRenderer(field, classes)
    renderer.setSourceColorRamp(colours)
    document = new_style()
    document.documentElement().appendChild(renderer.save(document, QgsReadWriteContext()))
    return str(document.toString(2))

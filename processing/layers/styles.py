"""Styles as QML, built without a layer so that any thread may do it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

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
    QgsRuleBasedRenderer,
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
    fixed: tuple[float, float] | None = None

    def breaks(self, low: float, high: float, about: int) -> list[float]:
        """Evenly spaced round numbers that hold the values."""
        low, high = self.fixed or (low, high)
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


# Viridis and magma (van der Walt and Smith, CC0); the others (Brewer's ColorBrewer, Apache-2.0).
VALUE = Ramp("440154 482475 414487 355f8d 2a788e 21918c 22a884 44bf70 7ad151 bddf26 fde725")
ERROR = Ramp("fcfdbf fed395 fea973 fa7d5e e95462 c83e73 a3307e 7e2482 59157e 331067 120d31")
PROBABILITY = Ramp("fff7f3 fde0dd fcc5c0 fa9fb5 f768a1 dd3497 ae017e 7a0177 49006a", fixed=(0, 1))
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


def _marker(colour: QColor, size: float = 2.4) -> QgsMarkerSymbol:
    symbol = QgsMarkerSymbol.createSimple({"outline_color": "#333333", "outline_width": "0.15"})
    symbol.setColor(colour)
    symbol.setSize(size)
    return symbol


def _vector_style(renderer: Any) -> str:
    document = new_style()
    document.documentElement().appendChild(renderer.save(document, QgsReadWriteContext()))
    return str(document.toString(2))


def point_style(ramp: Ramp, field: str, values: Array) -> str:
    """Markers in classes of one of our own result fields."""
    low, high = (float(each.reduce(values, initial=np.nan)) for each in (np.fmin, np.fmax))
    edges, colours = ramp.breaks(low, high, 9), colour_ramp(ramp)
    classes = []
    for index, (start, end) in enumerate(zip(edges, edges[1:])):
        symbol = _marker(colours.color((index + 0.5) / (len(edges) - 1)))
        classes.append(QgsRendererRange(start, end, symbol, f"{start:.10g} to {end:.10g}"))
    renderer = QgsGraduatedSymbolRenderer(field, classes)
    renderer.setSourceColorRamp(colours)
    return _vector_style(renderer)


def _rule_style(rules: list[tuple[str, str, Any]]) -> str:
    """From each rule's label, filter and symbol."""
    root = QgsRuleBasedRenderer.Rule(None)
    for label, condition, symbol in rules:
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, label))
    return _vector_style(QgsRuleBasedRenderer(root))


def residual_style() -> str:
    colours = colour_ramp(DIVERGING)
    classes = (
        ("under −2", "oi_z < -2", 0.1),
        ("−2 to −1", "oi_z >= -2 AND oi_z < -1", 0.3),
        ("−1 to 1", "oi_z >= -1 AND oi_z <= 1", 0.5),
        ("1 to 2", "oi_z > 1 AND oi_z <= 2", 0.7),
        ("over 2", "oi_z > 2", 0.9),
    )
    rules = [
        (label, f"oi_flag = 0 AND {test}", _marker(colours.color(at)))
        for label, test, at in classes
    ]
    suspect = ("suspect", "oi_flag = 1", _marker(QColor("#ffd400"), 4.5))
    return _rule_style([*rules, suspect, ("not checked", "ELSE", _marker(QColor("#999999"), 1.2))])

"""Styles as QML, built without a layer so that any thread may do it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from qgis.core import (
    Qgis,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsDateTimeRange,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsRasterLayerTemporalProperties,
    QgsRasterShader,
    QgsReadWriteContext,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtCore import QDateTime
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument

from ...engine.space import round_up


def round_step(least: float) -> float:
    """1, 2 or 5 times a power of ten."""
    step = round_up(least)
    return round_up(0.8 * step) if f"{step:e}".startswith("2.5") else step


def multiples(step: float, low: float, high: float) -> list[float]:
    """From the last at or below `low` to the first at or above `high`: 0.3, not 0.30000000000000004."""
    counts = range(math.floor(low / step), math.ceil(high / step) + 1)
    return [float(f"{step * each:.15g}") for each in counts]


@dataclass(frozen=True)
class Ramp:
    colours: str  # evenly spaced, as RRGGBB or AARRGGBB
    centred_on_zero: bool = False
    fixed: tuple[float, float] | None = None

    def breaks(self, low: float, high: float, about: int) -> list[float]:
        """Evenly spaced round numbers that hold the values."""
        low, high = self.fixed or ((low, high) if low <= high else (0.0, 0.0))
        if self.centred_on_zero:
            high = max(abs(low), abs(high))
            low = -high
        if not high - low > 1e-13 * abs(low):
            margin = abs(low) / 10 or 1.0
            low, high = low - margin, low + margin
        return multiples(round_step((high - low) / about), low, high)


# Viridis and magma (van der Walt and Smith, CC0); the others (Brewer's ColorBrewer, Apache-2.0).
VALUE = Ramp("440154 482475 414487 355f8d 2a788e 21918c 22a884 44bf70 7ad151 bddf26 fde725")
ERROR = Ramp("fcfdbf fed395 fea973 fa7d5e e95462 c83e73 a3307e 7e2482 59157e 331067 120d31")
PROBABILITY = Ramp("fff7f3 fde0dd fcc5c0 fa9fb5 f768a1 dd3497 ae017e 7a0177 49006a", fixed=(0, 1))
# For a relative error: clear up to 0.4, and nearly white where the data say nothing.
VEIL = Ramp("00ffffff 00ffffff 00ffffff 40ffffff a0ffffff e8ffffff", fixed=(0, 1))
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


def _add_periods(document: QDomDocument, periods: Mapping[int, tuple[float, float]]) -> None:
    """For the temporal controller, which knows of a time for each band from QGIS 3.38."""
    properties = QgsRasterLayerTemporalProperties()
    if not periods or not hasattr(properties, "setFixedRangePerBand"):
        return
    ranges = {}
    for band, hours in periods.items():
        start, end = (QDateTime.fromMSecsSinceEpoch(round(each * 3.6e6)).toUTC() for each in hours)
        ranges[band] = QgsDateTimeRange(start, end, True, False)
    properties.setMode(Qgis.RasterTemporalMode.FixedRangePerBand)
    properties.setFixedRangePerBand(ranges)
    properties.setIsActive(True)
    root = document.documentElement()
    root.setAttribute("styleCategories", "Symbology|Temporal")
    properties.writeXml(root, document, QgsReadWriteContext())


def raster_style(
    ramp: Ramp, low: float, high: float, periods: Mapping[int, tuple[float, float]]
) -> str:
    """`periods` has the start and end of some bands, in hours since 1970."""
    low, *_, high = ramp.breaks(low, high, 16)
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
    _add_periods(document, periods)
    return str(document.toString(2))

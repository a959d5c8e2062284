"""Styles as QML, built without a layer so that any thread may do it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from qgis.core import (
    Qgis,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsDateTimeRange,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsObjectCustomProperties,
    QgsRasterLayerTemporalProperties,
    QgsRasterShader,
    QgsReadWriteContext,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtCore import QDateTime
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument

from ...engine.space import round_up
from .bands import BANDS, Bands

Stops = Sequence[tuple[float, QColor]]  # rising values, and their colours
# A field is skewed if its typical value lies within this share of its range from the lowest value.
_SKEWED = 0.27


def round_step(least: float) -> float:
    """Return a step of about `least` that is 1, 2 or 5 times a power of ten."""
    step = round_up(least)
    return round_up(0.8 * step) if f"{step:e}".startswith("2.5") else step


def multiples(step: float, low: float, high: float) -> list[float]:
    """Return the multiples of `step` from at or below `low` to at or above `high`.

    They are rounded, to give 0.3 and not 0.30000000000000004.
    """
    counts = range(math.floor(low / step), math.ceil(high / step) + 1)
    return [float(f"{step * each:.15g}") for each in counts]


@dataclass(frozen=True)
class Ramp:
    colours: str  # evenly spaced, as RRGGBB or AARRGGBB
    centred_on_zero: bool = False
    fixed: tuple[float, float] | None = None

    def breaks(self, low: float, high: float, about: int) -> list[float]:
        """Return `about` so many evenly spaced round numbers that span `low` to `high`."""
        low, high = self.fixed or ((low, high) if low <= high else (0.0, 0.0))
        if self.centred_on_zero:
            high = max(abs(low), abs(high))
            low = -high
        if not high - low > 1e-13 * abs(low):
            margin = abs(low) / 10 or 1.0
            low, high = low - margin, low + margin
        return multiples(round_step((high - low) / about), low, high)

    def ticks(self, low: float, high: float, typical: float | None = None) -> list[float]:
        """Return round numbers for evenly spaced colours. They crowd where a skewed field's values do."""
        is_free = not (self.fixed or self.centred_on_zero) and high - low > 1e-9 * abs(low)
        share = (typical - low) / (high - low) if is_free and typical is not None else 0.5
        if not 0 < share < _SKEWED:
            return self.breaks(low, high, 12)
        # Steps that grow by a constant factor, and put the typical value in the middle of the ramp.
        growth = (1 / max(share, 1e-4) - 1) ** (1 / 4)
        exact = [low + (high - low) * (growth**i - 1) / (growth**8 - 1) for i in range(9)]
        ticks = [multiples(round_step((exact[1] - low) / 2), low, low)[0]]
        for before, value in zip(exact, exact[1:-1]):
            step = round_step((value - before) / 2)
            ticks.append(float(f"{step * round(value / step):.15g}"))
        ticks.append(multiples(round_step((high - exact[-2]) / 4), high, high)[-1])
        return sorted(set(ticks))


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
    """Give the temporal controller a period for each band, which it takes from QGIS 3.38."""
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


def _add_bands(document: QDomDocument, bands: Bands) -> None:
    root = document.documentElement()
    properties = QgsObjectCustomProperties()
    root.setAttribute("styleCategories", root.attribute("styleCategories") + "|CustomProperties")
    properties.setValue(BANDS, bands.text())
    properties.writeXml(root, document)


def style_stops(style: str) -> Stops:
    """Return the ramp of a `raster_style`."""
    document = QDomDocument()
    document.setContent(style)
    nodes = document.elementsByTagName("item")
    items = (nodes.at(index).toElement() for index in range(nodes.count()))
    return [(float(each.attribute("value")), QColor(each.attribute("color"))) for each in items]


def raster_style(
    ramp: Ramp,
    low: float,
    high: float,
    periods: Mapping[int, tuple[float, float]],
    typical: float | None = None,
    bands: Bands | None = None,
) -> str:
    """Return a raster's style as QML, with the ramp from `low` to `high`.

    `periods` has the start and end of some bands, in hours since 1970. A `typical` value far from
    the middle draws the colours towards it.
    """
    ticks = ramp.ticks(low, high, typical)
    colours = colour_ramp(ramp)
    low, high = ticks[0], ticks[-1]
    function = QgsColorRampShader(low, high, colour_ramp(ramp))
    function.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(
                value, colours.color(index / (len(ticks) - 1)), f"{value:.10g}"
            )
            for index, value in enumerate(ticks)
        ]
    )
    # QGIS's continuous bar labels only its ends.
    legend = QgsColorRampLegendNodeSettings()
    legend.setUseContinuousLegend(False)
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
    if bands:
        _add_bands(document, bands)
    return str(document.toString(2))

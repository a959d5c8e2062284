"""The style of filled classes."""

from __future__ import annotations

from collections.abc import Sequence

from qgis import core

from .styles import VALUE, colour_ramp, new_style


def class_labels(breaks: Sequence[float]) -> list[str]:
    between = (f"{low:.10g} to {high:.10g}" for low, high in zip(breaks, breaks[1:]))
    return [f"under {breaks[0]:.10g}", *between, f"over {breaks[-1]:.10g}"]


def class_style(labels: Sequence[str]) -> str:
    colours = colour_ramp(VALUE)
    categories = []
    for index, label in enumerate(labels):
        symbol = core.QgsFillSymbol.createSimple(
            {"outline_color": "#333333", "outline_width": "0.1"}
        )
        symbol.setColor(colours.color(index / (len(labels) - 1)))
        categories.append(core.QgsRendererCategory(label, symbol, label))
    document = new_style()
    renderer = core.QgsCategorizedSymbolRenderer("oi_class", categories)
    document.documentElement().appendChild(renderer.save(document, core.QgsReadWriteContext()))
    return str(document.toString(2))

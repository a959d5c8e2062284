"""An A4 page with maps side by side: composed, exported, and kept in the project."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import QgsLayoutExporter, QgsLayoutItemPage, QgsPrintLayout, QgsProject
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QImage

from . import page_items as items
from .styles import Stops

# In millimetres.
_LEFT = 15.0
_WIDTH = 267.0
_GAP = 11.0
_TOP = 30.0
_DOTS_PER_INCH = 300


@dataclass(frozen=True)
class Panel:
    heading: str
    caption: str
    raster: Any
    stops: Stops  # none unless it is drawn by a smooth ramp
    observations: Any = None


@dataclass(frozen=True)
class Page:
    title: str
    panels: Sequence[Panel]
    methods: str
    key: str  # what the dots are
    footer: str

    def layers(self) -> list[Any]:
        found = [each.observations for each in self.panels] + [each.raster for each in self.panels]
        return [each for each in found if each is not None]


def compose(page: Page, project: QgsProject) -> QgsPrintLayout:
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize("A4", QgsLayoutItemPage.Orientation.Landscape)
    items.add_text(layout, page.title, QRectF(_LEFT, 11, _WIDTH, 10), 18, bold=True).setId("Title")
    items.add_line(layout, (_LEFT, 21.5), (_LEFT + _WIDTH, 21.5))
    frame = page.panels[0].raster
    width = (_WIDTH + _GAP) / len(page.panels) - _GAP
    height = min(max(width * frame.extent().height() / frame.extent().width(), 110), 120)
    views = []
    bottom = _TOP + height
    for index, panel in enumerate(page.panels):
        x = _LEFT + index * (width + _GAP)
        items.add_text(layout, panel.heading, QRectF(x, _TOP - 6, width, 5.5), 11, bold=True)
        layers = [each for each in (panel.observations, panel.raster) if each is not None]
        box = QRectF(x, _TOP, width, height)
        views.append(items.add_map(layout, panel.heading, box, layers, frame))
        caption = QRectF(x, bottom + 5.5, width, 4.5)
        items.add_text(layout, panel.caption, caption, 9, centred=True)
        if panel.stops:
            bar = QRectF(x + width / 2 - 58, bottom + 10.5, 116, 3.5)
            items.add_colour_bar(layout, panel.stops, bar)
        else:
            items.add_legend(layout, panel.raster, QRectF(x, bottom + 10, width, 11))
    layout.setReferenceMap(views[0])
    y = bottom + 22
    side = _LEFT + _WIDTH - 72
    items.add_line(layout, (_LEFT, y), (_LEFT + _WIDTH, y))
    methods = QRectF(_LEFT, y + 2, _WIDTH - 80, 199 - y)
    items.add_text(layout, page.methods, methods, 8).setId("Methods")
    items.add_scale_bar(layout, views[0], side - 1, y + 2)
    if items.has_one_north(views[0]):
        items.add_north_arrow(layout, views[0], QRectF(side + 64, y + 2, 8, 9))
    if page.key:
        items.add_dot(layout, side, y + 13.2)
        items.add_text(layout, page.key, QRectF(side + 3.5, y + 12.5, 68, 4), 8)
    footer = QRectF(side, y + (17.5 if page.key else 12.5), 72, 10)
    items.add_text(layout, page.footer, footer, 7).setId("Coordinates")
    return layout


def export(layout: QgsPrintLayout, path: Path) -> None:
    """Write a PDF or a PNG, by the ending. Qt does not report a disk that fills."""
    exporter = QgsLayoutExporter(layout)
    is_pdf = path.suffix.lower() == ".pdf"
    if is_pdf:
        settings = QgsLayoutExporter.PdfExportSettings()
        settings.dpi = _DOTS_PER_INCH
        settings.exportMetadata = False
        settings.appendGeoreference = False
        result = exporter.exportToPdf(str(path), settings)
        is_whole = path.is_file() and b"%%EOF" in path.read_bytes()[-32:]
        is_whole &= result == QgsLayoutExporter.ExportResult.Success
    else:
        # Not exportToImage, which has GDAL complain that it cannot update a PNG.
        image = exporter.renderPageToImage(0, dpi=_DOTS_PER_INCH)
        is_whole = image.save(str(path), "PNG") and not QImage(str(path)).isNull()
    if not is_whole:
        raise OSError(f'"{path.name}" came out incomplete')


def keep(layout: QgsPrintLayout, page: Page, project: QgsProject) -> str:
    """Add the layout under a name that is free, since an earlier one may have been edited."""
    manager = project.layoutManager()
    names = (page.title if number == 1 else f"{page.title} ({number})" for number in count(1))
    name = next(each for each in names if manager.layoutByName(each) is None)
    if new := [each for each in page.layers() if project.mapLayer(each.id()) is None]:
        group = project.layerTreeRoot().addGroup(f"Page: {name}")
        group.setItemVisibilityChecked(False)
        group.setExpanded(False)
        for layer in new:
            group.addLayer(project.addMapLayer(layer, False))
    layout.setName(name)
    manager.addLayout(layout)
    return name

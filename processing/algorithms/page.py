"""oi:page: a map and its error on an A4 page."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis import utils
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsProcessingAlgorithm, QgsProject
from qgis.PyQt import sip

from ..engine.support import InterpolationError, Monitor
from ..layers.output import styles
from ..layers.output.bands import Bands, shown_band
from ..layers.output.page_layout import Page, Panel, compose, export, keep
from ..layers.spatial.reprojection import Crs
from ..layers.tables.points import Locator
from ..parameters import definitions as declare
from ..parameters.arguments import Arguments
from ..products.outputs import Outputs
from ..products.page_layers import observation_layer, raster_panel, styled_observations
from ..products.page_methods import RasterHistory
from ..running.algorithm import Algorithm


class PageAlgorithm(Algorithm):
    key = "page"
    keywords = ("print", "layout", "PDF", "PNG", "figure", "legend", "export")
    title = "Page to print"
    summary = (
        "Puts a map and its error side by side on an A4 page, with the observations, legends, a "
        "scale bar, a title and the methods in a few lines.\n"
        "Loaded rasters keep their colours. In QGIS the page also stays under Project → Layouts, "
        "to be edited."
    )

    def definitions(self) -> list[Any]:
        page = declare.file_output(
            "OUTPUT",
            "Page",
            "A4, as PDF or as PNG at 300 dpi.",
            "PDF files (*.pdf);;PNG files (*.png)",
            by_default=True,
        )
        page.setFlags(page.flags() & ~page.Flag.FlagOptional)
        return [
            declare.raster("INPUT", "Map", "Any raster file.", needed=True),
            declare.raster("ERROR", "Error map", "Drawn beside the map.", basic=True),
            declare.table(
                "OBSERVATIONS",
                "Observations",
                "A layer, or the table that was mapped. They take the map's colours if they have "
                "its field.",
                needed=False,
            ),
            declare.text("TITLE", "Title", "Empty: what the map shows.", basic=True),
            declare.whole(
                "BAND", "Band", "Counted from 1. Empty: the one that the layer shows.", basic=False
            ),
            page,
        ]

    def flags(self) -> Any:
        # A layout and its layers belong to the main thread.
        return super().flags() | QgsProcessingAlgorithm.Flag.FlagNoThreading

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        self._given = parameters
        self._context = context
        self._made: Any = None  # the layout and its page
        try:
            results = super().processAlgorithm(parameters, context, feedback)
            if self._made and utils.iface and context.project():
                name = keep(*self._made, context.project())
                self._made = None
                if feedback:
                    feedback.pushInfo(f'To edit the page, open "{name}" under Project → Layouts.')
        finally:
            if self._made:
                sip.delete(self._made[0])
            self._given = self._context = self._made = None
        return results

    def perform(self, arguments: Arguments, outputs: Outputs, monitor: Monitor) -> dict[str, Any]:
        path = outputs.path("OUTPUT")
        raster = arguments["INPUT"]
        if path.suffix.lower() not in (".pdf", ".png"):
            raise InterpolationError(
                f'OUTPUT is "{path.name}", but a page is PDF or PNG. End it in .pdf or .png.'
            )
        project = self._context.project() or QgsProject.instance()
        history = RasterHistory.of(raster)
        panels = self._panels(arguments, history)
        key = ""
        if arguments["OBSERVATIONS"]:
            panels, key = self._with_observations(panels, arguments, history, monitor)
        caption = panels[0].caption
        crs = raster.crs
        named = f"{crs.description() or 'custom'} ({crs.authid()})".removesuffix(" ()")
        footer = f"Coordinates: {named if crs.isValid() else 'no stated CRS'}."
        if crs.isGeographic():
            footer += " The scale holds from west to east, at the middle latitude."
        page = Page(
            arguments["TITLE"] or caption,
            panels,
            history.methods(raster.name, len(panels) > 1),
            key,
            footer,
        )
        monitor.progress(0.3)
        self._made = compose(page, project), page
        export(self._made[0], path)
        return {}

    def _loaded_raster(self, name: str) -> Any:
        layer = self.parameterAsRasterLayer(self._given, name, self._context)
        project = self._context.project()
        if layer is not None and project and project.mapLayer(layer.id()):
            return layer
        # Processing opens a file without its style. A script's own layer must stay the script's.
        return layer.clone() if layer is not None and layer is self._given[name] else None

    def _panels(self, arguments: Arguments, history: RasterHistory) -> list[Panel]:
        raster = arguments["INPUT"]
        error = arguments["ERROR"]
        band = None if arguments["BAND"] is None else arguments.whole("BAND", 1, raster.band_count)
        heading = "Estimate" if history.model else "Map"
        first = raster_panel(raster, self._loaded_raster("INPUT"), heading, styles.VALUE, band)
        if error is None:
            return [first]
        band = shown_band(first.raster) if error.band_count > 1 else None
        second = raster_panel(error, self._loaded_raster("ERROR"), "Error", styles.ERROR, band)
        self._require_overlap(second.raster, first.raster, "ERROR")
        return [first, second]

    def _with_observations(
        self, panels: list[Panel], arguments: Arguments, history: RasterHistory, monitor: Monitor
    ) -> tuple[list[Panel], str]:
        table = arguments["OBSERVATIONS"]
        given = history.parameters
        frame = panels[0].raster
        mapped = history.model.field if history.model else ""
        field = table.find("oi_observed") or (table.find(mapped) if mapped else None)
        axes = [table.find(given[each]) for each in ("X_FIELD", "Y_FIELD") if each in given]
        x, y = axes if len(axes) == 2 and all(axes) and not table.has_geometry else (None, None)
        crs = Crs() if table.crs.isValid() else Crs(given.get("INPUT_CRS", ""))
        locator = Locator(x, y, crs, ("X_FIELD", "Y_FIELD", "INPUT_CRS"))
        is_whole = not hasattr(self._given["OBSERVATIONS"], "selectedFeaturesOnly")
        source = (
            self.parameterAsVectorLayer(self._given, "OBSERVATIONS", self._context)
            if is_whole and table.has_geometry
            else None
        )
        try:
            layer, field = observation_layer(
                table, source, locator, field, frame, monitor.stage(0, 0.3)
            )
        except InterpolationError as error:
            raise InterpolationError(
                f"{error} Those are parameters of oi:map: give its OUTPUT_OBSERVATIONS here."
                if "X_FIELD" in str(error) or "INPUT_CRS" in str(error)
                else str(error)
            ) from None
        if not layer.crs().isValid():
            layer.setCrs(frame.crs())
        self._require_overlap(layer, frame, "OBSERVATIONS")
        if utils.iface and layer.providerType() == "memory":
            message = "The layout's observations are a scratch layer."
            if source is None:
                message += (
                    " For one that is saved with the project, give the file from "
                    "OUTPUT_OBSERVATIONS of oi:map."
                )
            monitor.info(message)
        # The ramp of an error, of a gradient or of one slice is not that of all observed values.
        bands = Bands.of(frame)
        own = arguments["INPUT"].band(1)
        shows_field = mapped in (own.GetDescription(), own.GetMetadataItem("long_name"))
        if not (shows_field and panels[0].stops) or (bands and bands.axes):
            field = None
        size = min(2.2, max(0.6, 6.5 / max(layer.featureCount(), 1) ** 0.22))
        looks = [(field, panels[0].stops, size), (None, [], 0.6 * size)]
        dotted = [
            replace(panel, observations=styled_observations(layer, *look))
            for panel, look in zip(panels, looks)
        ]
        return dotted, "Observations, in the map's colours" if field else "Observations"

    def _require_overlap(self, layer: Any, frame: Any, name: str) -> None:
        transform = QgsCoordinateTransform(
            layer.crs(), frame.crs(), self._context.transformContext()
        )
        try:
            overlaps = transform.transformBoundingBox(layer.extent()).intersects(frame.extent())
        except QgsCsException:
            return  # a layer of the whole world may not fit the map's projection
        if not overlaps:
            raise InterpolationError(
                f"{name} lies outside the map. Check that they belong together, and each one's CRS."
            )

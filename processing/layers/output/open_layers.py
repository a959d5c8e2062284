"""The layers that have a file open: finding them, and making them let go of it for a moment."""

from __future__ import annotations

import os
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Callable

from osgeo import gdal
from qgis import utils
from qgis.core import (
    QgsDataProvider,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProject,
    QgsProviderRegistry,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QEventLoop, QThread

from .sidecars import same_file

# In seconds: enough for a map to finish drawing, or for a virus scanner to read a file.
LONGEST_WAIT = 3.0
_NOWHERE = os.path.join(os.devnull, "nothing")  # a mesh layer ignores an empty source


@dataclass(frozen=True)
class Location:
    """A file, or one table in it."""

    path: Path
    table: str | None = None

    @classmethod
    def of(cls, layer: QgsMapLayer) -> Location | None:
        """Return where a layer's data are, or None if they are not in a file."""
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        if not parts.get("path"):
            return None
        # QGIS 3.22 leaves the file of a NetCDF variable wrapped in its name.
        variable = re.fullmatch(r'NETCDF:"?(.+?)"?:[^:]+', parts["path"])
        path = Path(variable[1] if variable else parts["path"])
        table = parts.get("layerName")
        if not table and _is_in_database(layer):
            table = _table_at(path, parts.get("layerId") or 0)
        return cls(path, table or None)

    def holds(self, other: Location | None) -> bool:
        """Tell whether writing here changes what is there."""
        if other is None or not same_file(self.path, other.path):
            return False
        return not (self.table and other.table) or self.table.casefold() == other.table.casefold()


def _is_in_database(layer: QgsMapLayer) -> bool:
    return layer.providerType() == "ogr" and layer.storageType() in ("GPKG", "SQLite")


def _table_at(path: Path, index: int) -> str | None:
    try:
        database = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        table = database and database.GetLayer(index)
    except RuntimeError:
        return None
    return None if table is None else str(table.GetName())


def project_of(context: QgsProcessingContext) -> QgsProject:
    """Return the run's project. A script's context may have none, though QGIS does."""
    return context.project() or QgsProject.instance()


def open_layers(context: QgsProcessingContext) -> list[QgsMapLayer]:
    """Return the project's layers, and those that earlier runs on this thread left in the context."""
    layers = list(project_of(context).mapLayers().values())
    store = context.temporaryLayerStore()
    if store.thread() == QThread.currentThread():
        layers += store.mapLayers().values()
    return layers


@contextmanager
def released(layers: Sequence[QgsMapLayer], is_held: Callable[[], bool]) -> Iterator[None]:
    """Close the layers' files, and open them anew on leaving. Each keeps its id, place and style.

    Windows cannot replace an open file, and GDAL goes on serving an open NetCDF file by its name.
    """
    sources = [_Source(layer) for layer in layers]
    try:
        for source in sources:
            source.close()
        if sources:
            _let_drawing_end(is_held)
        yield
    finally:
        for source in sources:
            source.reopen()


class _Source:
    """What a layer needs to open its file again."""

    def __init__(self, layer: QgsMapLayer) -> None:
        self._layer = layer
        self._uri = layer.source()
        self._location = Location.of(layer)
        is_overridden = layer.isValid() and layer.crs() != layer.dataProvider().crs()
        self._users_crs = layer.crs() if is_overridden else None

    def close(self) -> None:
        # The window need not hear of a layer that is broken for a moment.
        was_blocked = self._layer.blockSignals(True)
        if self._layer.providerType() == "ogr" and self._layer.isValid():
            # This closes its pooled connections, which would outlive the provider.
            self._layer.dataProvider().reloadData()
        self._point_at(_NOWHERE)
        self._layer.blockSignals(was_blocked)

    def reopen(self) -> None:
        layer = self._layer
        if sip.isdeleted(layer):
            return
        self._point_at(self._uri)
        if not layer.isValid() and layer.providerType() == "gdal" and self._location:
            # A NetCDF variable is named after the field, which may have changed.
            self._point_at(str(self._location.path))
        if self._users_crs is not None:
            layer.setCrs(self._users_crs)
        layer.triggerRepaint()

    def _point_at(self, uri: str) -> None:
        layer = self._layer
        layer.setDataSource(
            uri, layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions()
        )


def _let_drawing_end(is_held: Callable[[], bool]) -> None:
    """Run the event loop until no canvas is drawing, since drawing keeps the file open."""
    canvases = utils.iface.mapCanvases() if hasattr(utils.iface, "mapCanvases") else []
    deadline = time.monotonic() + LONGEST_WAIT
    while (is_held() or any(each.isDrawing() for each in canvases)) and time.monotonic() < deadline:
        QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
        time.sleep(0.01)

"""The files and tables from which a layer takes its rows, which no output may replace."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from osgeo import gdal
from qgis.core import (
    QgsDataSourceUri,
    QgsMapLayer,
    QgsProject,
    QgsVectorLayer,
    QgsVirtualLayerDefinition,
)
from qgis.PyQt.QtCore import QUrl

from .database_servers import SERVERS, ServerTable
from .open_layers import Location


def origins(layer: QgsMapLayer, project: QgsProject) -> list[Location | ServerTable]:
    """Return a layer's own, and those of the layers that it joins or queries."""
    layers = [layer]
    for each in layers:  # it grows
        layers += [other for other in _layers_behind(each, project) if other not in layers]
    return [origin for each in layers for origin in _own_origins(each)]


def _layers_behind(layer: QgsMapLayer, project: QgsProject) -> list[QgsMapLayer]:
    if not isinstance(layer, QgsVectorLayer):
        return []
    found = [join.joinLayer() for join in layer.vectorJoins()]
    if layer.providerType() == "virtual":
        found += [project.mapLayer(each.layerId()) for each in layer.dataProvider().dependencies()]
        definition = QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(layer.source().encode()))
        found += [
            QgsVectorLayer(each.source(), each.name(), each.provider())
            for each in definition.sourceLayers()
            if not each.isReferenced()
        ]
    return [each for each in found if each is not None]


def _own_origins(layer: QgsMapLayer) -> Iterator[Location | ServerTable]:
    provider = layer.providerType()
    source = layer.source()
    if provider in SERVERS:
        yield ServerTable(provider, QgsDataSourceUri(source))
    elif provider == "ogr" and source.startswith("PG:"):
        yield _through_gdal(layer)
    elif location := Location.of(layer):
        yield location
        if provider not in ("ogr", "spatialite"):
            return
        if re.search(r"\bselect\b", f"{layer.subsetString()} {location.table}", re.IGNORECASE):
            yield Location(location.path)  # a query may read any of the file's tables
        if location.path.suffix.lower() == ".vrt" and layer.isValid():
            files = gdal.OpenEx(str(location.path), gdal.OF_VECTOR).GetFileList()
            yield from (Location(Path(each)) for each in files)


def _through_gdal(layer: QgsVectorLayer) -> ServerTable:
    """Return the PostGIS table that GDAL calls "schema.table(geometry)", or just "table"."""
    uri = QgsDataSourceUri(layer.source().removeprefix("PG:").partition("|")[0])
    named = re.search(r"\|layername=([^|]+)", layer.source())
    name = named[1] if named else layer.dataProvider().subLayers()[0].split("!!::!!")[1]
    schema, _, table = name.partition("(")[0].rpartition(".")
    uri.setDataSource(schema or uri.param("active_schema"), table, "")
    return ServerTable("postgres", uri)

"""Rows written to a file, whole or not at all."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from osgeo import ogr
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFields,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ...engine.support import InterpolationError, Monitor
from ..gdal_failures import failures_raised
from .rows import Rows, new_field

TABLE_DRIVERS = {".csv": "CSV", ".xlsx": "XLSX", ".ods": "ODS"}
_USUAL = (*TABLE_DRIVERS.values(), "GPKG", "ESRI Shapefile", "GeoJSON")


def add_features(sink: Any, features: Iterable[QgsFeature]) -> int:
    count = 0
    for feature in features:
        if not sink.addFeature(feature):
            raise OSError(sink.lastError())
        count += 1
    if not sink.flushBuffer():
        raise OSError(sink.lastError())
    return count


def vector_driver(path: Path) -> str:
    """Return the name of the format that a file's ending stands for."""
    driver = QgsVectorFileWriter.driverForExtension(path.suffix.lower())
    if not driver:
        raise InterpolationError(
            f'"{path.name}" is not a kind of file that QGIS can write. Use .gpkg or .csv, say.'
        )
    return str(driver)


def write_vector_file(
    path: Path, rows: Rows, context: QgsCoordinateTransformContext, monitor: Monitor
) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = vector_driver(path)
    options.fileEncoding = "UTF-8"
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
    options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
    if options.driverName == "GPKG" and rows.fields.lookupField("fid") >= 0:
        # The user's own "fid" need not be a unique integer.
        options.layerOptions = [o for o in options.layerOptions if not o.startswith("FID=")] + [
            "FID=oi_fid"
        ]
    fields, features = rows.fields, rows.features(monitor)
    is_plain = rows.wkb_type == QgsWkbTypes.Type.NoGeometry
    if is_plain and options.driverName == "ESRI Shapefile":
        raise InterpolationError(f'"{path.name}" cannot hold a plain table. Use .csv or .gpkg.')
    if options.driverName in TABLE_DRIVERS.values() and rows.needs_positions and not is_plain:
        fields, features = _with_coordinates(path, rows), map(_with_position, features)
    if options.driverName in ("CSV", "ODS"):
        fields = QgsFields(fields)
        for index, name in enumerate(fields.names()):
            fields.rename(index, as_text(name))
        features = map(_with_text_cells, features)
    writer = QgsVectorFileWriter.create(
        str(path), fields, rows.wkb_type, rows.crs, context, options
    )
    with failures_raised():
        try:
            if writer.hasError() and options.driverName not in _USUAL:
                raise InterpolationError(
                    f'"{path.name}" cannot be written in the format {options.driverName}. Use .gpkg.'
                )
            if writer.hasError():
                raise OSError(writer.errorMessage())
            count = add_features(writer, features)
        finally:
            sip.delete(writer)
    if not path.exists() and options.driverName == "ESRI Shapefile":
        # The driver always writes the ending in lower case.
        path.with_suffix(".shp").rename(path)
    if count and not _is_whole(path, count):
        raise OSError(f'"{path.name}" came out incomplete')


def _with_coordinates(path: Path, rows: Rows) -> QgsFields:
    if rows.wkb_type != QgsWkbTypes.Type.Point:
        raise InterpolationError(f'"{path.name}" is a table, and cannot hold lines. Use .gpkg.')
    fields = QgsFields(rows.fields)
    for name in ("lon", "lat") if rows.crs.isGeographic() else ("x", "y"):
        while fields.lookupField(name) >= 0:
            name = f"oi_{name}"
        fields.append(new_field(name, "Double"))
    return fields


def _with_position(feature: QgsFeature) -> QgsFeature:
    point = feature.geometry().asPoint()
    feature.setAttributes([*feature.attributes(), point.x(), point.y()])
    return feature


def _is_whole(path: Path, count: int) -> bool:
    """The writer does not report a disk that fills as it closes."""
    if path.suffix.lower() == ".csv":
        with path.open("rb") as stream:
            ends = [line.endswith(b"\n") for line in stream]
        return len(ends) > count and ends[-1]
    if path.suffix.lower() not in (".geojson", ".xlsx", ".ods"):
        return True
    try:
        source = ogr.Open(str(path))
        layer = None if source is None else source.GetLayer(0)
        return layer is not None and layer.GetFeatureCount() >= count
    except RuntimeError:
        return False


def as_text(cell: Any) -> Any:
    """With an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(cell, str) or not cell.lstrip().startswith(("=", "+", "-", "@", "of:=")):
        return cell
    try:
        float(cell.replace(",", "."))
    except ValueError:
        return cell if len(cell.strip()) == 1 else "'" + cell
    return cell


def _with_text_cells(feature: QgsFeature) -> QgsFeature:
    feature.setAttributes([as_text(cell) for cell in feature.attributes()])
    return feature

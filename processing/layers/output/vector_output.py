"""Rows written to a file, whole or not at all."""

from __future__ import annotations

import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from osgeo import gdal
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
from ..tables.formats.parts import vector_layers
from .field_names import free_name, shortened
from .rows import Rows, new_field

TABLE_DRIVERS = {".csv": "CSV", ".xlsx": "XLSX", ".ods": "ODS"}
ONE_KIND_SUFFIXES = (".shp", ".fgb")  # hold points, lines or polygons, but no mixture
# These report a full disk. Most others carry on, and leave a damaged file.
_WATCHFUL = ("GPKG", "ESRI Shapefile")
_LONGEST_NAME = {"ESRI Shapefile": 10, "MapInfo File": 31}  # of a field, in bytes
_CONTAINERS = (".gpkg", ".sqlite", ".xlsx", ".ods", ".kml", ".kmz", ".gml")
_BYTES_AT_ONCE = 1 << 24


def add_features(sink: Any, features: Iterable[QgsFeature]) -> None:
    for feature in features:
        if not sink.addFeature(feature):
            raise OSError(sink.lastError())
    if not sink.flushBuffer():
        raise OSError(sink.lastError())


def vector_driver(path: Path) -> str:
    """Return the name of the format that a file's ending stands for."""
    driver = QgsVectorFileWriter.driverForExtension(path.suffix.lower())
    if not driver:
        raise InterpolationError(
            f'"{path.name}" is not a kind of file that QGIS can write. Use .gpkg or .csv, say.'
        )
    return str(driver)


def require_nothing_else_in(path: Path, parameter: str) -> None:
    """Refuse to replace a file that holds more than one layer."""
    if not path.is_file() or path.suffix.lower() not in _CONTAINERS:
        return
    if path.suffix.lower() in (".gpkg", ".sqlite"):
        raise InterpolationError(
            f'"{path}" is a database, which {parameter} would replace. Give it another name.'
        )
    if len(vector_layers(path, polygons=False)) > 1:
        raise InterpolationError(
            f'"{path}" holds several layers or sheets, and {parameter} would replace them all. '
            "Give it another name, or use a GeoPackage, whose other layers are kept."
        )


def write_vector_file(
    path: Path,
    rows: Rows,
    context: QgsCoordinateTransformContext,
    monitor: Monitor,
    table: str = "",
    layer_options: Sequence[str] = (),
) -> None:
    """Write a new file. Its one layer is named `table`, or else like the file."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = vector_driver(path)
    options.fileEncoding = "UTF-8"
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
    options.layerName = table
    options.layerOptions = layer_options or QgsVectorFileWriter.defaultLayerOptions(
        options.driverName
    )
    fields = rows.fields
    features = rows.features(monitor)
    is_plain = rows.wkb_type == QgsWkbTypes.Type.NoGeometry
    if is_plain and options.driverName == "ESRI Shapefile":
        raise InterpolationError(f'"{path.name}" cannot hold a plain table. Use .csv or .gpkg.')
    if options.driverName in TABLE_DRIVERS.values() and rows.needs_positions and not is_plain:
        fields = _with_coordinates(path, rows)
        features = map(_with_position, features)
    if options.driverName in ("CSV", "ODS"):
        fields = QgsFields(fields)
        for index, name in enumerate(fields.names()):
            fields.rename(index, as_text(name))
        features = map(_with_text_cells, features)
    if longest := _LONGEST_NAME.get(options.driverName):
        fields = shortened(fields, longest, f'"{path.name}"', monitor)
    with _watched(path, options.driverName) as address:
        writer = QgsVectorFileWriter.create(
            address, fields, rows.wkb_type, rows.crs, context, options
        )
        try:
            if writer.hasError() and options.driverName not in _WATCHFUL:
                raise InterpolationError(
                    f'"{path.name}" cannot be written in the format {options.driverName}: '
                    f"{writer.errorMessage().replace(address, path.name)}. Use .gpkg."
                )
            if writer.hasError():
                raise OSError(writer.errorMessage())
            add_features(writer, features)
        finally:
            sip.delete(writer)
    if not path.exists() and options.driverName == "ESRI Shapefile":
        # The driver always writes the ending in lower case.
        path.with_suffix(".shp").rename(path)


@contextmanager
def _watched(path: Path, driver: str) -> Iterator[str]:
    """Yield the address at which GDAL is to write `path`, so that a full disk raises OSError."""
    known = gdal.GetDriverByName(driver)
    if driver in _WATCHFUL or not (known and known.GetMetadataItem(gdal.DCAP_VIRTUALIO)):
        with failures_raised():
            yield str(path)
        return
    folder = f"/vsimem/oi-{secrets.token_hex(6)}"
    gdal.Mkdir(folder, 0o700)
    try:
        yield f"{folder}/{path.name}"
        for name in gdal.ReadDirRecursive(folder) or []:
            if name.endswith("/"):
                (path.parent / name).mkdir()
            else:
                _save(f"{folder}/{name}", path.parent / name)
    finally:
        gdal.RmdirRecursive(folder)


def _save(address: str, path: Path) -> None:
    source = gdal.VSIFOpenL(address, "rb")
    try:
        with path.open("wb") as stream:
            while part := gdal.VSIFReadL(1, _BYTES_AT_ONCE, source):
                stream.write(part)
    finally:
        gdal.VSIFCloseL(source)


def _with_coordinates(path: Path, rows: Rows) -> QgsFields:
    if rows.wkb_type != QgsWkbTypes.Type.Point:
        raise InterpolationError(f'"{path.name}" is a table, and cannot hold lines. Use .gpkg.')
    fields = QgsFields(rows.fields)
    for name in ("lon", "lat") if rows.crs.isGeographic() else ("x", "y"):
        fields.append(new_field(free_name(fields, name), "Double"))
    return fields


def _with_position(feature: QgsFeature) -> QgsFeature:
    point = feature.geometry().asPoint()
    feature.setAttributes([*feature.attributes(), point.x(), point.y()])
    return feature


def as_text(cell: Any) -> Any:
    """Return the cell, with an apostrophe before text that a spreadsheet would run as a formula."""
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

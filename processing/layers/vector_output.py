"""The rows of a table, with result columns added, as features and as a file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    Qgis,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt import QtCore, sip

from ..engine.arrays import Array
from ..engine.errors import InterpolationError
from ..engine.monitor import Monitor
from .points import Points
from .table import Table


def new_field(name: str, kind: str) -> QgsField:
    """`kind` is "Double" or "Int"."""
    types = QtCore.QMetaType.Type if Qgis.QGIS_VERSION_INT >= 33800 else QtCore.QVariant
    return QgsField(name, getattr(types, kind))


class AnnotatedRows:
    """Every row in order. A row from coordinate columns becomes a point; NaN becomes NULL."""

    def __init__(
        self, table: Table, points: Points, columns: Mapping[str, Array], monitor: Monitor
    ) -> None:
        self.table, self.points, self.crs = table, points, points.crs
        self.wkb_type = QgsWkbTypes.Type.Point if points.from_columns else table.wkb_type
        self.fields = QgsFields()
        taken = {name.casefold() for name in [*table.names, *columns]}
        for field in table.fields:
            copy = QgsField(field)
            if field.name().casefold() in columns:
                names = (f"old{n or ''}_{field.name()[3:]}" for n in range(len(taken) + 1))
                copy.setName(next(name for name in names if name.casefold() not in taken))
                monitor.info(f'The existing field "{field.name()}" is kept as "{copy.name()}".')
            self.fields.append(copy)
        self._cells = []
        for name, column in columns.items():
            self.fields.append(new_field(name, "Int" if column.dtype.kind == "i" else "Double"))
            self._cells.append(np.ma.masked_invalid(column).tolist())

    def features(self, monitor: Monitor) -> Iterator[QgsFeature]:
        points = self.points
        point_of_row = np.full(points.row_count, -1)
        point_of_row[points.rows] = np.arange(len(points.rows))
        row = -1
        for row, source in enumerate(self.table.features(monitor)):
            if row == points.row_count:
                break
            feature = QgsFeature(self.fields)
            feature.setAttributes([*source.attributes(), *(cells[row] for cells in self._cells)])
            if not points.from_columns:
                feature.setGeometry(source.geometry())
            elif (point := point_of_row[row]) >= 0:
                feature.setGeometry(
                    QgsGeometry.fromPointXY(QgsPointXY(points.x[point], points.y[point]))
                )
            yield feature
        if row + 1 != points.row_count:
            raise InterpolationError(
                f"{self.table.parameter} changed during the run. Run it again."
            )


def add_features(sink: Any, features: Iterable[QgsFeature]) -> None:
    for feature in features:
        if not sink.addFeature(feature):
            raise OSError(sink.lastError())
    if not sink.flushBuffer():
        raise OSError(sink.lastError())


def write_vector_file(
    path: Path, rows: AnnotatedRows, context: QgsCoordinateTransformContext, monitor: Monitor
) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    if not options.driverName:
        raise InterpolationError(
            f'"{path.name}" is not a kind of file that QGIS can write. Use .gpkg or .csv, say.'
        )
    options.fileEncoding = "UTF-8"
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
    options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
    if options.driverName == "GPKG" and rows.table.find("fid"):
        # The user's own "fid" need not be a unique integer.
        options.layerOptions = [o for o in options.layerOptions if not o.startswith("FID=")] + [
            "FID=oi_fid"
        ]
    fields, features = rows.fields, rows.features(monitor)
    if options.driverName in ("CSV", "ODS"):
        fields = QgsFields(fields)
        for index, name in enumerate(fields.names()):
            fields.rename(index, as_text(name))
        features = map(_with_text_cells, features)
    writer = QgsVectorFileWriter.create(
        str(path), fields, rows.wkb_type, rows.crs, context, options
    )
    try:
        if writer.hasError():
            raise OSError(writer.errorMessage())
        add_features(writer, features)
    finally:
        sip.delete(writer)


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

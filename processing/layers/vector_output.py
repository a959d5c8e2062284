"""The rows of a table, with result columns added, as features and as a file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from osgeo import ogr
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
from .gdal_failures import failures_raised
from .points import Points
from .reprojection import Crs
from .table import Table


def new_field(name: str, kind: str) -> QgsField:
    """`kind` is "Double", "Int" or "String"."""
    if Qgis.QGIS_VERSION_INT < 33800:
        return QgsField(name, getattr(QtCore.QVariant, kind))
    return QgsField(name, getattr(QtCore.QMetaType.Type, "QString" if kind == "String" else kind))


def _append_columns(fields: QgsFields, columns: Mapping[str, Array]) -> list[Any]:
    """Add the fields, and return their cells. NaN and masked values become NULL."""
    for name, column in columns.items():
        fields.append(new_field(name, {"i": "Int", "f": "Double"}.get(column.dtype.kind, "String")))
    return [
        (np.ma.masked_invalid(each) if each.dtype.kind in "if" else each).tolist()
        for each in columns.values()
    ]


def _point(x: float, y: float) -> QgsGeometry:
    return QgsGeometry.fromPointXY(QgsPointXY(x, y))


class NewRows:
    """Points, if there are coordinates; else a plain table."""

    def __init__(
        self, columns: Mapping[str, Array], located: tuple[Array, Array, Crs] | None = None
    ) -> None:
        self.fields, self._located = QgsFields(), located
        self.crs = located[2] if located else Crs()
        self.wkb_type = QgsWkbTypes.Type.Point if located else QgsWkbTypes.Type.NoGeometry
        self._cells = _append_columns(self.fields, columns)

    def features(self, monitor: Monitor) -> Iterator[QgsFeature]:
        for row, cells in enumerate(zip(*self._cells)):
            monitor.check()
            feature = QgsFeature(self.fields)
            feature.setAttributes(list(cells))
            if self._located:
                feature.setGeometry(_point(self._located[0][row], self._located[1][row]))
            yield feature


class AnnotatedRows:
    """Every row in order, or `only` some points in theirs. A row from coordinate columns becomes a point."""

    def __init__(
        self,
        table: Table,
        points: Points,
        columns: Mapping[str, Array],
        monitor: Monitor,
        only: Array | None = None,
    ) -> None:
        self.table, self.points, self.crs, self._only = table, points, points.crs, only
        self.wkb_type = (
            QgsWkbTypes.Type.Point if points.from_columns or only is not None else table.wkb_type
        )
        self.fields = QgsFields()
        taken = {name.casefold() for name in [*table.names, *columns]}
        for field in table.fields:
            copy = QgsField(field)
            if field.name().casefold() in columns:
                names = (f"old{n or ''}_{field.name()[3:]}" for n in range(len(taken) + 1))
                copy.setName(next(name for name in names if name.casefold() not in taken))
                monitor.info(f'The existing field "{field.name()}" is kept as "{copy.name()}".')
            while self.fields.lookupField(copy.name()) >= 0:
                # Most formats cannot tell names apart by their case.
                copy.setName(copy.name() + "_")
            self.fields.append(copy)
        self._cells = _append_columns(self.fields, columns)

    def _feature(self, source: QgsFeature, index: int) -> QgsFeature:
        feature = QgsFeature(self.fields)
        feature.setAttributes([*source.attributes(), *(cells[index] for cells in self._cells)])
        return feature

    def features(self, monitor: Monitor) -> Iterator[QgsFeature]:
        return self._every(monitor) if self._only is None else self._some(self._only, monitor)

    def _some(self, chosen: Array, monitor: Monitor) -> Iterator[QgsFeature]:
        sources = list(self.table.features(monitor))
        for index, point in enumerate(chosen):
            feature = self._feature(sources[self.points.rows[point]], index)
            feature.setGeometry(_point(self.points.x[point], self.points.y[point]))
            yield feature

    def _every(self, monitor: Monitor) -> Iterator[QgsFeature]:
        points = self.points
        point_of_row = np.full(points.row_count, -1)
        point_of_row[points.rows] = np.arange(len(points.rows))
        row = -1
        for row, source in enumerate(self.table.features(monitor)):
            if row == points.row_count:
                break
            feature = self._feature(source, row)
            if not points.from_columns:
                feature.setGeometry(source.geometry())
            elif (point := point_of_row[row]) >= 0:
                feature.setGeometry(_point(points.x[point], points.y[point]))
            yield feature
        if row + 1 != points.row_count:
            raise InterpolationError(
                f"{self.table.parameter} changed during the run. Run it again."
            )


class Rows(Protocol):
    fields: QgsFields
    crs: Crs
    wkb_type: Any

    def features(self, monitor: Monitor) -> Iterator[QgsFeature]: ...


def add_features(sink: Any, features: Iterable[QgsFeature]) -> int:
    count = 0
    for feature in features:
        if not sink.addFeature(feature):
            raise OSError(sink.lastError())
        count += 1
    if not sink.flushBuffer():
        raise OSError(sink.lastError())
    return count


def write_vector_file(
    path: Path, rows: Rows, context: QgsCoordinateTransformContext, monitor: Monitor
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
    if options.driverName == "GPKG" and rows.fields.lookupField("fid") >= 0:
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
    with failures_raised():
        try:
            if writer.hasError():
                raise OSError(writer.errorMessage())
            count = add_features(writer, features)
        finally:
            sip.delete(writer)
    if count and not _is_whole(path, count):
        raise OSError(f'"{path.name}" came out incomplete')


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

"""A layer's dates and times as text, as its file has them, whatever the computer's time zone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr
from qgis.core import QgsFeatureRequest, QgsFields, QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime, QUrl, QUrlQuery

from ....engine.support import Monitor
from .skipped_hours import PROVIDERS, as_qt_holds, restored

# OGR counts an offset in quarters of an hour from this flag; 0 and 1 mean that there is none.
_UTC_FLAG = 100


def stamp_text(cell: Any) -> Any:
    """Return a date or a time as ISO text, and any other cell as it is."""
    if isinstance(cell, QDate):
        return cell.toString(Qt.DateFormat.ISODate)
    if isinstance(cell, QTime):
        return cell.toString(Qt.DateFormat.ISODateWithMs)
    if not isinstance(cell, QDateTime):
        return cell
    if not _lacks_zone(cell):
        return cell.toString(Qt.DateFormat.ISODateWithMs)
    # In the hour that local clocks skip, only the parts are valid.
    return f"{stamp_text(cell.date())}T{stamp_text(cell.time())}"


def _lacks_zone(cell: Any) -> bool:
    return (
        isinstance(cell, QDateTime)
        and cell.timeSpec() == Qt.TimeSpec.LocalTime
        and cell.date().isValid()
    )


@dataclass(frozen=True)
class StampSource:
    """Where a layer's stamps can be read again, on any thread."""

    provider: str = ""
    uri: str = ""
    names: Sequence[str] = ()  # of the fields that are the file's own
    keys: Sequence[str] = ()  # the fields that a database's rows are found by
    dated: Sequence[str] = ()  # the fields of dates and times, which cannot serve for that

    @classmethod
    def of(cls, layer: QgsVectorLayer | None) -> StampSource:
        if layer is None:
            return cls()
        fields = layer.fields()
        names = [
            name
            for index, name in enumerate(fields.names())
            if fields.fieldOrigin(index) == QgsFields.FieldOrigin.OriginProvider
        ]
        provider = layer.providerType()
        keys = [
            fields[each].name() for each in layer.primaryKeyAttributes() if provider in PROVIDERS
        ]
        dated = [each.name() for each in fields if each.isDateOrTime()]
        return cls(provider, layer.source(), names, keys, dated)

    def keys_for(self, names: Sequence[str]) -> list[str]:
        """Return the further fields that must be read with these, for `texts` to find their rows."""
        needed = any(name in self.dated for name in names)
        return [key for key in self.keys if needed and key not in names]

    def texts(
        self, name: str, ids: Sequence[int], columns: Mapping[str, Sequence[Any]], monitor: Monitor
    ) -> list[Any]:
        """Return as text the cells that the features with these ids have in a field of stamps."""
        cells = columns[name]
        written: dict[int, Any] = {}
        if name in self.names and self.provider == "delimitedtext":
            written = _untyped(self.uri, name, monitor)
        elif name in self.names and self.provider == "ogr":
            zoneless = {key: cell for key, cell in zip(ids, cells) if _lacks_zone(cell)}
            written = _as_written(self.uri, name, zoneless, monitor) if zoneless else {}
        elif name in self.names and self.provider in PROVIDERS:
            is_keyed = self.keys and not set(self.keys) & set(self.dated)
            identity = {
                each: columns[each]
                for each in (self.keys if is_keyed else columns)
                if each in self.names and each not in self.dated
            }
            cells = restored(self.provider, self.uri, name, cells, identity, monitor)
        return [stamp_text(written.get(key, cell)) for key, cell in zip(ids, cells)]


def _untyped(uri: str, name: str, monitor: Monitor) -> dict[int, Any]:
    """Read a delimited-text column again, by line number.

    QGIS drops the hours of the whole column if one stamp does not exist in local time.
    """
    url = QUrl.fromEncoded(uri.encode())
    query = QUrlQuery(url)
    for key in ("detectTypes", "field", "subset", "spatialIndex", "watchFile"):
        query.removeAllQueryItems(key)
    query.addQueryItem("detectTypes", "no")
    url.setQuery(query)
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    layer = QgsVectorLayer(bytes(url.toEncoded()).decode(), name, "delimitedtext", options)
    written = {}
    for feature in layer.getFeatures(
        QgsFeatureRequest().setSubsetOfAttributes([name], layer.fields())
    ):
        monitor.check()
        written[feature.id()] = feature[name]
    return written


def _as_written(uri: str, name: str, cells: dict[int, Any], monitor: Monitor) -> dict[int, str]:
    """Return the cells that differ in the file: QGIS 3.22 drops offsets, and Qt 6 moves a skipped hour."""
    parts = QgsProviderRegistry.instance().decodeUri("ogr", uri)
    if not Path(parts.get("path") or "").is_file():
        return {}
    path = "".join(parts.get(key) or "" for key in ("vsiPrefix", "path", "vsiSuffix"))
    dataset = gdal.OpenEx(path, gdal.OF_VECTOR, open_options=parts.get("openOptions") or [])
    table = dataset and dataset.GetLayer(parts.get("layerName") or parts.get("layerId") or 0)
    index = -1 if table is None else table.GetLayerDefn().GetFieldIndex(name)
    if index < 0 or table.GetLayerDefn().GetFieldDefn(index).GetType() != ogr.OFTDateTime:
        return {}
    written = {}
    for feature in table:
        monitor.check()
        cell = cells.get(feature.GetFID())
        if cell is None or not feature.IsFieldSetAndNotNull(index):
            continue
        year, month, day, hour, minute, seconds, flag = feature.GetFieldAsDateTime(index)
        date = QDate(year, month, day)
        clock = QTime(hour, minute, int(seconds), cell.time().msec())
        held = cell.date(), cell.time()
        # A cell that has been edited, but not saved, no longer reads as the file does.
        if (flag > 1 or held != (date, clock)) and held == as_qt_holds(date, clock):
            written[feature.GetFID()] = f"{stamp_text(date)}T{stamp_text(clock)}{_offset(flag)}"
    return written


def _offset(flag: int) -> str:
    if flag <= 1:
        return ""
    hours, quarters = divmod(abs(flag - _UTC_FLAG), 4)
    return f"{'-' if flag < _UTC_FLAG else '+'}{hours:02}:{15 * quarters:02}"

"""The rows of one sheet of a workbook, as text."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from osgeo import gdal, ogr

from ...engine.support import InterpolationError, Monitor

SUFFIXES = (".xlsx", ".xlsm", ".ods", ".xls")
# GDAL's own guess at a header fails under a title.
_OPTIONS = {
    f"OGR_{driver}_{key}": value
    for driver in ("XLSX", "ODS", "XLS")
    for key, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
}


class Spreadsheet:
    needs_full_rows = False

    def __init__(self, path: Path, label: str, sheet: str | None, monitor: Monitor) -> None:
        for key, value in _OPTIONS.items():
            gdal.SetThreadLocalConfigOption(key, value)
        try:
            book = ogr.Open(str(path))
            layer = (
                None if book is None else book.GetLayerByName(sheet) if sheet else book.GetLayer(0)
            )
            if layer is None:
                raise RuntimeError
            self._rows = []
            for feature in layer:
                monitor.check()
                self._rows.append(
                    [feature.GetFieldAsString(index) for index in range(feature.GetFieldCount())]
                )
            self.description = f'from the sheet "{layer.GetName()}"'
            if not sheet and book.GetLayerCount() > 1:
                self.description += " (for another, end the path in |layername= and its name)"
        except RuntimeError:
            raise InterpolationError(
                f"{label} cannot be opened as a workbook with such a sheet. Check that it is whole, "
                "or save it as CSV."
            ) from None
        finally:
            for key in _OPTIONS:
                gdal.SetThreadLocalConfigOption(key, None)
        self.line_count = len(self._rows)

    def rows(self) -> Iterator[list[str]]:
        return map(list, self._rows)

"""The rows of one sheet of a workbook, as text."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ...engine.support import InterpolationError, Monitor
from .parts import choose_part, spellings

SUFFIXES = (".xlsx", ".xlsm", ".ods", ".xls")
# GDAL's own guess at a header fails under a title.
_OPTIONS = {
    f"OGR_{driver}_{key}": value
    for driver in ("XLSX", "ODS", "XLS")
    for key, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
}


_NAMING_ROWS = 50


def _rows(layer: Any) -> Iterator[list[str]]:
    layer.ResetReading()
    for feature in layer:
        yield [feature.GetFieldAsString(index) for index in range(feature.GetFieldCount())]


class Spreadsheet:
    needs_full_rows = False

    def __init__(
        self, path: Path, parameter: str, sheet: str | None, wanted: Sequence[str], monitor: Monitor
    ) -> None:
        label, self.others = f'{parameter} "{path.name}"', ""
        for key, value in _OPTIONS.items():
            gdal.SetThreadLocalConfigOption(key, value)
        try:
            if (book := ogr.Open(str(path))) is None or not book.GetLayerCount():
                raise RuntimeError
            sheets = {
                each.GetName(): each for each in map(book.GetLayer, range(book.GetLayerCount()))
            }
            if sheet is None:
                cells = {
                    name: [*chain(*islice(_rows(each), _NAMING_ROWS))]
                    for name, each in sheets.items()
                }
                filled = {name: each for name, each in cells.items() if each} or cells
                sheet, self.others = choose_part(parameter, path, "sheet", filled, wanted)
            if (layer := book.GetLayerByName(sheet)) is None:
                raise InterpolationError(
                    f'{label} has no sheet "{sheet}". Give one of: {spellings(path, [*sheets])}.'
                )
            self._rows = []
            for row in _rows(layer):
                monitor.check()
                self._rows.append(row)
            self.description = f'from the sheet "{layer.GetName()}"'
        except RuntimeError:
            raise InterpolationError(
                f"{label} cannot be opened as a workbook. Check that it is whole, "
                "or save it as CSV."
            ) from None
        finally:
            for key in _OPTIONS:
                gdal.SetThreadLocalConfigOption(key, None)
        self.line_count = len(self._rows)

    def rows(self) -> Iterator[list[str]]:
        return map(list, self._rows)

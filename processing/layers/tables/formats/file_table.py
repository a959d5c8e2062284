"""A text file or a workbook as a table, read as people save them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsFields, QgsGeometry, QgsWkbTypes

from ....engine.support import Array, InterpolationError, Monitor, counted
from ...output.rows import new_field
from ...spatial.reprojection import Crs
from ..cells.names import folded
from ..cells.numbers import usual_mark
from ..table import Contents, Spelling, Table
from . import spreadsheet, text_file
from .header import find_header
from .packed import ROWS_A_PACK, PackedCells

SUFFIXES = (*text_file.SUFFIXES, *spreadsheet.SUFFIXES)
_SAMPLED_ROWS = 1000
_BLANKS = " \t\x1a\xa0"
_SUMMARY = re.compile(
    r"\s*(grand total|totals?|(?-i:Sum)|mean|average):?\s*", re.IGNORECASE
)  # SUM may be a station


class FileTable(Table):
    def __init__(self, path: Path, sheet: str | None, parameter: str) -> None:
        self.path = path
        self.sheet = sheet
        self.parameter = parameter
        self.name = path.stem
        self.crs = Crs()
        self.wkb_type = QgsWkbTypes.Type.NoGeometry
        self._label = f'{parameter} "{path.name}"'
        self._geometry_column: int | None = None
        self._summaries: list[list[str]] = []  # that have been reported

    def open(self, spelling: Spelling, monitor: Monitor) -> None:
        super().open(spelling, monitor)
        self._file: text_file.TextFile | spreadsheet.Spreadsheet
        try:
            with self.path.open("rb") as stream:
                is_text = text_file.is_text(stream.read(1000))
            if self.path.suffix.lower() in spreadsheet.SUFFIXES and not is_text:
                self._file = spreadsheet.Spreadsheet(
                    self.path, self.parameter, self.sheet, self.wanted, monitor
                )
                self.missing_days = self._file.missing_days
                if self._file.others:
                    monitor.warn(self._file.others)
            else:
                self._file = text_file.TextFile(
                    self.path, self._label, spelling.encoding, spelling.names, monitor
                )
        except OSError as error:
            raise InterpolationError(
                f"{self._label} cannot be read: {error.strerror}. Check its rights."
            ) from error
        sample = list(islice(self._filled_rows(), _SAMPLED_ROWS))
        if not sample:
            raise InterpolationError(
                f"{self._label} is empty. Choose a file with a header and rows."
            )
        header = find_header(sample, spelling.names)
        self.names = header.names
        self._start = header.start
        if header.start == header.titles + 2:
            self.units = dict(
                zip(self.names, (str(each or "") for each in sample[header.start - 1]))
            )
        self.expected_count = max(self._file.line_count - header.start, 0)
        self.fields = QgsFields()
        for name in self.names:
            self.fields.append(new_field(name, "String"))
        data = sample[header.start :][:200]
        self.usual_mark = usual_mark(chain.from_iterable(data))
        self._find_geometries(data)
        skipped = (
            (header.titles, "above the names"),
            (header.start - header.titles - 1, "of units"),
        )
        monitor.info(
            f"{self._label}: {counted(len(self.names), 'column')}, {self._file.description}"
            + "".join(
                f"; {counted(count, 'row')} {what} skipped" for count, what in skipped if count > 0
            )
            + "."
        )
        for name in set(map(folded, header.repeated)) & set(map(folded, spelling.names)):
            monitor.warn(
                f'{self._label} has several columns named "{name}". The first is used; rename the others.'
            )

    def _find_geometries(self, data: list[list[str]]) -> None:
        column = next(
            (
                index
                for index, name in enumerate(self.names)
                if folded(name) in ("wkt", "geometry", "geom")
            ),
            None,
        )
        shapes = [
            QgsGeometry.fromWkt(row[column])
            for row in data
            if column is not None and column < len(row)
        ]
        kinds = {shape.wkbType() for shape in shapes if not shape.isNull()}
        if kinds:
            self._geometry_column = column
            self.wkb_type = kinds.pop() if len(kinds) == 1 else QgsWkbTypes.Type.Unknown
        beside = self.path.with_suffix(".prj")
        if kinds and beside.is_file():
            self.crs = Crs.fromWkt(beside.read_text(encoding="utf-8", errors="replace"))

    def _filled_rows(self) -> Iterator[list[str]]:
        return (
            row
            for row in self._file.rows()
            if row and (row[0].strip(_BLANKS) or "".join(row).strip(_BLANKS))
        )

    def _rows(self, monitor: Monitor) -> Iterator[list[str]]:
        width = len(self.names)
        number = 0
        for row in islice(self._filled_rows(), self._start, None):
            if len(row) != width:
                if row[0].startswith(("#", "//", "% ")) and not re.match("#[0-9N]", row[0]):
                    continue
                if "".join(row[width:]).strip() or (
                    self._file.needs_full_rows and len(row) < width
                ):
                    raise InterpolationError(
                        f"{self._label} has {len(row)} cells in row {number + 1} "
                        f"({', '.join(row)[:60]}), but "
                        f"{width} column names. Correct the row; put text and decimal commas that "
                        "hold the separator in quotes."
                    )
                row[width:] = [""] * (width - len(row))
            if number + 5 > self.expected_count and _SUMMARY.fullmatch(row[0]):
                if row not in self._summaries:
                    self._summaries.append(row)
                    self.warn(
                        f'{self._label} ends with a row "{row[0].strip()}", which is left out.'
                    )
                continue
            if number % 2000 == 0:
                monitor.progress(min(number / max(self.expected_count, 1), 1))
            number += 1
            yield row

    def features(self, monitor: Monitor, request: Any = None) -> Iterator[QgsFeature]:
        for row in self._rows(monitor):
            feature = QgsFeature(self.fields)
            feature.setAttributes(row)
            if self._geometry_column is not None:
                feature.setGeometry(QgsGeometry.fromWkt(row[self._geometry_column]))
            yield feature

    def _hashes(self, names: Sequence[str], monitor: Monitor) -> Array:
        # Any Z or M is in the text of the geometry.
        indexes = [
            self.names.index(n) if n in self.names else self._geometry_column or 0 for n in names
        ]
        return np.fromiter(map(hash, map(itemgetter(*indexes), self._rows(monitor))), np.int64)

    def read(self, names: Sequence[str], with_points: bool, monitor: Monitor) -> Contents:
        if with_points:
            return super().read(names, with_points, monitor)
        self.require_within_limit()
        indexes = [self.names.index(name) for name in names]
        rows, columns = self._rows(monitor), [PackedCells() for _ in names]
        while cells := [row[index] for row in islice(rows, ROWS_A_PACK) for index in indexes]:
            for offset, column in enumerate(columns):
                column.add(cells[offset :: len(names)])
        count = len(columns[0]) if columns else 0
        return Contents(count, dict(zip(names, columns)), np.zeros((0, 3)), {})

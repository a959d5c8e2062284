"""An algorithm's destinations: resolved once, checked, written aside and then presented."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext

from ..engine.arrays import Array
from ..engine.errors import InterpolationError
from ..engine.monitor import Monitor
from ..engine.staging import Stage
from ..layers.cells import is_empty
from ..layers.loading import present_on_load
from ..layers.points import Points
from ..layers.rows import AnnotatedRows, Rows
from ..layers.table import Table
from ..layers.vector_output import TABLE_DRIVERS, add_features, write_vector_file

_RASTER, _SINK = "rasterDestination", "sink"
# What GDAL and QGIS leave beside a file, and would wrongly apply to its successor.
_STALE_ENDINGS = (".aux.xml", ".ovr", ".msk", "-wal", "-shm")
_STALE_SUFFIXES = {".shp": (".prj", ".qpj", ".qix", ".sbn", ".sbx", ".cpg")}


class Outputs:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: Mapping[str, Any],
        context: QgsProcessingContext,
        stage: Stage,
        monitor: Monitor,
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._stage, self._monitor = stage, monitor
        self._files: dict[str, Path] = {}
        self._tables: dict[str, tuple[Path, str]] = {}
        self._styled: list[Path] = []  # files whose style must stay
        self._presentations: dict[str, tuple[str, str | None]] = {}
        self.results: dict[str, Any] = {}
        self.parameters: list[tuple[str, str]] = []  # of the run, for the files' metadata
        for definition in algorithm.destinationParameterDefinitions():
            self._resolve(definition.name(), definition.type(), definition.defaultValue())

    def _resolve(self, name: str, kind: str, default: Any) -> None:
        raw = self._parameters.get(name)
        if is_empty(raw) and name in self._parameters and name != "OUTPUT":
            return  # the dialog's "Skip output"
        raw = default if is_empty(raw) else raw
        if kind == _SINK:
            text = getattr(raw, "sink", None)
            text = raw if text is None else text.valueAsString(self._context.expressionContext())[0]
            # Temporary layers and database tables are QGIS's to make.
            if not is_empty(text) and re.match(r"TEMPORARY_OUTPUT$|[a-z]{2,}:", str(text)):
                self.results[name] = None
                if table := re.match(r"ogr:dbname='(.*)' table=\"(.*?)\"", str(text)):
                    self._tables[name] = Path(table[1]), table[2]
                return
        resolve = "parameterAsOutputLayer" if kind in (_RASTER, _SINK) else "parameterAsFileOutput"
        destination = getattr(self._algorithm, resolve)(self._parameters, name, self._context)
        if not destination:
            return
        if kind == _RASTER and Path(destination).suffix.lower() not in (".tif", ".tiff", ".nc"):
            raise InterpolationError(
                f'{name} is "{destination}", but rasters are GeoTIFF or NetCDF. End it in .tif or .nc.'
            )
        self.results[name], self._files[name] = destination, Path(destination)

    def __contains__(self, name: str) -> bool:
        return name in self.results

    def reserve(
        self, input_files: list[tuple[str, Path]], input_tables: list[tuple[str, Path, str]]
    ) -> None:
        """Refuse clashes and unwritable folders now, before the long work."""
        taken = list(input_files)
        for name, path in self._files.items():
            for other, other_path in taken:
                if any(_same_file(a, b) for a in _parts(path) for b in _parts(other_path)):
                    raise InterpolationError(
                        f'{name} and {other} are the same file, "{path}". Give {name} another name.'
                    )
            taken.append((name, path))
        tables = list(input_tables)
        for name, (path, table) in self._tables.items():
            clashes = [other for other, file in self._files.items() if _same_file(path, file)]
            clashes += [
                other
                for other, file, its in tables
                if _same_file(path, file) and its.casefold() == table.casefold()
            ]
            if clashes:
                raise InterpolationError(
                    f'{name} would overwrite {clashes[0]}, in "{path}". Give {name} another name.'
                )
            tables.append((name, path, table))
        self._styled = [
            path.with_suffix(".qml")
            for _, path in input_files
            if path.with_suffix(".qml").is_file()
        ]
        for name in self._files:
            self.path(name)

    def path(self, name: str) -> Path:
        """Where to write a file output. It takes its real name when the whole run has succeeded."""
        final = self._files[name].absolute()
        stale = [final.with_suffix(each) for each in _STALE_SUFFIXES.get(final.suffix.lower(), ())]
        stale += [Path(f"{final}{ending}") for ending in _STALE_ENDINGS]
        return self._stage.path_for(final, stale)

    def write_rows(self, name: str, rows: Rows, monitor: Monitor) -> None:
        if name in self._files:
            write_vector_file(self.path(name), rows, self._context.transformContext(), monitor)
            return
        sink, self.results[name] = self._algorithm.parameterAsSink(
            self._parameters, name, self._context, rows.fields, rows.wkb_type, rows.crs
        )
        add_features(sink, rows.features(monitor))

    def write_annotated(
        self,
        name: str,
        table: Table,
        points: Points,
        columns: Mapping[str, Array],
        monitor: Monitor,
    ) -> None:
        self.write_rows(name, AnnotatedRows(table, points, columns, monitor), monitor)

    def refuse(self, name: str, when: str) -> None:
        if name in self:
            raise InterpolationError(f"{name} cannot be made {when}. Skip that output.")

    def present(self, name: str, title: str, style: str | None = None) -> None:
        """Give an output its layer name and its style, also for when the file is opened later."""
        self._presentations[name] = title, style
        if style is None or name not in self._files or self._files[name].suffix in TABLE_DRIVERS:
            return
        sidecar = self._files[name].with_suffix(".qml")
        is_raster = "<rasterrenderer" in style
        of_another_kind = (
            sidecar.is_file() and (b"<rasterrenderer" in sidecar.read_bytes()) != is_raster
        )
        if of_another_kind or any(_same_file(sidecar, each) for each in self._styled):
            self._monitor.warn(
                f'"{sidecar.name}" is the style of another layer and was kept, so {name} will open '
                "unstyled from the file. Give it another name."
            )
        else:
            self._styled.append(sidecar)
            self.path(name).with_suffix(".qml").write_text(style, encoding="utf-8")

    def announce(self) -> None:
        layers = [
            (self.results[name], title, style)
            for name, (title, style) in self._presentations.items()
        ]
        present_on_load(
            self._context, sorted(layers, key=lambda layer: "<rasterrenderer" in (layer[2] or ""))
        )


def _parts(path: Path) -> list[Path]:
    return [path, path.with_suffix(".dbf")] if path.suffix.lower() == ".shp" else [path]


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return os.path.normcase(first.resolve()) == os.path.normcase(second.resolve())

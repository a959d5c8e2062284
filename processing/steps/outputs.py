"""An algorithm's destinations: resolved once, checked, written aside and then presented."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProcessingAlgorithm, QgsProcessingContext

from ..engine.support import Array, InterpolationError, Monitor
from ..layers.output.captions import Caption
from ..layers.output.legend import Observations
from ..layers.output.loading import Presentation, present_on_load
from ..layers.output.open_layers import Location
from ..layers.output.replacing import Replacement
from ..layers.output.rows import AnnotatedRows, Rows
from ..layers.output.sidecars import same_file, sidecars
from ..layers.output.staging import Stage
from ..layers.output.vector_output import (
    TABLE_DRIVERS,
    add_features,
    vector_driver,
    write_vector_file,
)
from ..layers.tables.cells import is_empty
from ..layers.tables.points import Points
from ..layers.tables.table import Table

RASTER_DRIVERS = {"tif": "GTiff", "tiff": "GTiff", "nc": "netCDF"}
_RASTER, _SINK = "rasterDestination", "sink"


class Outputs:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: Mapping[str, Any],
        context: QgsProcessingContext,
        stage: Stage,
        monitor: Monitor,
        loaded: Sequence[Location],
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._stage, self._monitor = stage, monitor
        self._files: dict[str, Path] = {}
        self._tables: dict[str, Location] = {}
        self._styled: list[Path] = []  # files whose style must stay
        self._presentations: dict[str, Presentation] = {}
        self.results: dict[str, Any] = {}
        self.parameters: list[tuple[str, str]] = []  # of the run, for the files' metadata
        self.caption = Caption()  # of the mapped field, for legends
        for definition in algorithm.destinationParameterDefinitions():
            self._resolve(definition.name(), definition.type(), definition.defaultValue())
        self._locations = {
            name: Location(path) for name, path in self._files.items()
        } | self._tables
        self._replacement = Replacement(stage, list(self._locations.values()), loaded, context)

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
                    self._tables[name] = Location(Path(table[1]), table[2])
                return
        resolve = "parameterAsOutputLayer" if kind in (_RASTER, _SINK) else "parameterAsFileOutput"
        destination = getattr(self._algorithm, resolve)(self._parameters, name, self._context)
        if not destination:
            return
        if kind == _RASTER and Path(destination).suffix.lower()[1:] not in RASTER_DRIVERS:
            raise InterpolationError(
                f'{name} is "{destination}", but rasters are GeoTIFF or NetCDF. End it in .tif or .nc.'
            )
        if kind == _SINK:
            vector_driver(Path(destination))
        self.results[name], self._files[name] = destination, Path(destination)

    def __contains__(self, name: str) -> bool:
        return name in self.results

    def reserve(
        self, input_files: list[tuple[str, Path]], input_tables: list[tuple[str, Path, str]]
    ) -> None:
        """Refuse clashes and what cannot be written now, before the long work."""
        taken = list(input_files)
        for name, path in self._files.items():
            for other, other_path in taken:
                if any(same_file(a, b) for a in _parts(path) for b in _parts(other_path)):
                    raise InterpolationError(
                        f'{name} and {other} are the same file, "{path}". Give {name} another name.'
                    )
            taken.append((name, path))
        tables = [(name, Location(path, table)) for name, path, table in input_tables]
        for name, table in self._tables.items():
            clashes = [other for other, file in self._files.items() if same_file(table.path, file)]
            clashes += [other for other, location in tables if table.holds(location)]
            if clashes:
                raise InterpolationError(
                    f'{name} would overwrite {clashes[0]}, in "{table.path}". Give {name} another name.'
                )
            tables.append((name, table))
        self._styled = [
            path.with_suffix(".qml")
            for _, path in input_files
            if path.with_suffix(".qml").is_file()
        ]
        for name in self._files:
            self.path(name)
        for table in self._tables.values():
            self._stage.folder_beside(table.path)
        self._replacement.rehearse()

    def path(self, name: str) -> Path:
        """Where to write a file output. It takes its real name when the whole run has succeeded."""
        final = self._files[name].absolute()
        return self._stage.path_for(final, sidecars(final))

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
        is_raster = self._algorithm.parameterDefinition(name).type() == _RASTER
        # A model passes on the name that its author gave to the output, except to plain paths.
        given = getattr(self._parameters.get(name), "destinationName", "")
        renames = bool(given) or not self._context.expressionContext().hasVariable("model_name")
        self._presentations[name] = Presentation(
            self.results[name], given or title, style, is_raster, renames
        )
        file = self._files.get(name)
        if style is None or file is None or file.suffix.lower() in TABLE_DRIVERS:
            return
        sidecar = file.with_suffix(".qml")
        of_another_kind = (
            sidecar.is_file() and (b"<rasterrenderer" in sidecar.read_bytes()) != is_raster
        )
        if of_another_kind or any(same_file(sidecar, each) for each in self._styled):
            self._monitor.warn(
                f'"{sidecar.name}" is the style of another layer and was kept, so {name} will open '
                "unstyled from the file. Give it another name."
            )
        else:
            self._styled.append(sidecar)
            self.path(name).with_suffix(".qml").write_text(style, encoding="utf-8")

    def style(self, name: str) -> str:
        return self._presentations[name].style or ""

    def deliver(self, field: str | None) -> None:
        """Give the files their names, and have them shown by the observations of `field`."""
        located = {
            self._locations[name]: presentation
            for name, presentation in self._presentations.items()
            if name in self._locations
        }
        self._replacement.commit(located, self._monitor)
        observations = Observations(_layer_reference(self._parameters.get("INPUT")), field)
        present_on_load(self._context, list(self._presentations.values()), observations)


def _layer_reference(raw: Any) -> str:
    if isinstance(raw, QgsMapLayer):
        return str(raw.id())
    return str(raw.source.staticValue() if hasattr(raw, "selectedFeaturesOnly") else raw)


def _parts(path: Path) -> list[Path]:
    return [path, path.with_suffix(".dbf")] if path.suffix.lower() == ".shp" else [path]

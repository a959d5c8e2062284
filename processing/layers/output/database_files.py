"""A table in a GeoPackage or SQLite file. The rest of the file stays, whatever happens."""

from __future__ import annotations

import os
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr
from qgis.core import QgsCoordinateTransformContext, QgsVectorLayer

from ...engine.support import InterpolationError, Monitor
from ..gdal_failures import failures_raised, made
from .field_names import free_name
from .open_layers import Location
from .rows import Rows
from .sidecars import same_file, sidecars
from .staging import Stage
from .vector_output import write_vector_file

_SQLITE_KEY = "ogc_fid"  # GDAL hides a column of this name, even if it is not the key
DATABASE_DRIVERS = ("GPKG", "SQLite", "SpatiaLite")
# The tables that list a file's layers, and their columns of names.
_REGISTERS = {
    "gpkg_contents": "table_name",
    "gpkg_geometry_columns": "table_name",
    "geometry_columns": "f_table_name",
}


class FileDestination:
    """A table in a GeoPackage or SQLite file. It is written aside, and swapped in by a transaction."""

    def __init__(self, path: Path, driver: str, table: str | None, geometry_column: str) -> None:
        self.path = path
        self.table = table or path.stem
        self.location = Location(path, self.table)
        self.is_whole_file = table is None  # until another table is seen in it
        self._driver = driver
        self._geometry_column = geometry_column
        self._exists = False
        self._first_layer: str | None = None
        self._views: dict[str, str] = {}  # their definitions
        self._rows: Rows | None = None

    @property
    def source(self) -> str:
        """The text by which QGIS opens the table."""
        return str(self.path) if self.is_whole_file else f"{self.path}|layername={self.table}"

    def reserve(self, stage: Stage) -> None:
        """Refuse what could not be replaced after the work."""
        self._stage = stage
        self._aside = stage.folder_beside(self.path.absolute()) / "table.gpkg"
        if not _has_content(self.path):
            return
        try:
            with _as_os_errors():
                self._inspect(_open(self.path, "LIST_ALL_TABLES=YES"))
        except OSError as error:
            raise InterpolationError(
                f'"{self.path}" cannot be opened as a database: {error}. Close it in other '
                "programs, or delete it if it is damaged, or give the output another name."
            ) from error

    def _inspect(self, database: Any) -> None:
        entries = _query(database, "SELECT name, type, sql FROM sqlite_master")
        self._views = {name: sql for name, kind, sql in entries if kind == "view"}
        kinds = [kind for name, kind, _ in entries if _same_name(name, self.table)]
        self._exists = bool(kinds)
        rasters = []
        if database.GetDriver().ShortName == "GPKG":
            listed = _query(database, "SELECT table_name, data_type FROM gpkg_contents")
            rasters = [name for name, kind in listed if kind not in ("features", "attributes")]
        is_layer = any(_same_name(each, self.table) for each in _layer_names(database))
        is_raster = any(_same_name(each, self.table) for each in rasters)
        if kinds and (kinds != ["table"] or is_raster or not is_layer):
            raise InterpolationError(
                f'"{self.table}" in "{self.path}" is not a table of features, so it is not '
                f'replaced. Give another name, as in "{self.path}|layername=NAME".'
            )
        names = [*rasters, *_layer_names(database)]
        self._first_layer = next(iter(_layer_names(database)), None)
        self.is_whole_file &= all(_same_name(each, self.table) for each in names)

    def overwrites(self, origin: object) -> bool:
        """Tell whether an input's rows come from this table. Without a name, they may."""
        if not isinstance(origin, Location) or not same_file(self.path, origin.path):
            return False
        if origin.table is None:
            return self._exists
        names = [self.table]
        for name in names:  # it grows by the views that stand on each
            word = re.compile(rf"(?<!\w){re.escape(name)}(?!\w)", re.IGNORECASE)
            names += [
                view for view, sql in self._views.items() if view not in names and word.search(sql)
            ]
        return any(_same_name(each, origin.table) for each in names)

    def write(self, rows: Rows, context: QgsCoordinateTransformContext, monitor: Monitor) -> None:
        """Write the new table aside."""
        # A user's own "fid" need not be a unique integer, so the table's key gives way to it.
        key = free_name(rows.fields, "fid" if self._driver == "GPKG" else _SQLITE_KEY)
        usual = "geom" if self._driver == "GPKG" else "geometry"
        geometry = free_name(rows.fields, self._geometry_column or usual)
        self._rows = rows
        self._options = [f"FID={key}", f"GEOMETRY_NAME={geometry}"]
        write_vector_file(self._aside, rows, context, monitor, self.table, self._options)

    def deliver(self) -> None:
        """Put the table into its file; or, if there is no file yet, into the one on the stage."""
        if self._rows is None:
            return
        path = self.path.absolute()
        if not _has_content(path):
            path = self._stage.path_for(path.resolve(), sidecars(path))
        if not path.exists() and self._driver == "GPKG":
            os.replace(self._aside, path)
            return
        if self._first_layer is not None:
            _have_qgis_watch(f"{self.path}|layername={self._first_layer}")
        with _as_os_errors():
            self._swap(_open(path) if path.exists() else self._create(path), self._rows)

    def _create(self, path: Path) -> Any:
        options = ["SPATIALITE=YES"] if self._driver == "SpatiaLite" else []
        return made(gdal.GetDriverByName("SQLite").Create(str(path), 0, 0, 0, options=options))

    def _swap(self, database: Any, rows: Rows) -> None:
        aside = made(gdal.OpenEx(str(self._aside), gdal.OF_VECTOR))
        _succeed(database.StartTransaction())
        try:
            with failures_raised():
                places = _places(database, self.table)
                if (index := _index_of(database, self.table)) is not None:
                    _succeed(database.DeleteLayer(index))
            with failures_raised():
                self._copy(aside.GetLayer(0), database, rows)
                _restore(database, self.table, places)
            _succeed(database.CommitTransaction())
        except (OSError, RuntimeError):
            database.RollbackTransaction()
            raise

    def _copy(self, source: Any, database: Any, rows: Rows) -> None:
        options = list(self._options)
        if is_sqlite := database.GetDriver().ShortName == "SQLite":
            options.append("LAUNDER=NO")
        crs = source.GetSpatialRef() if rows.crs.isValid() else None
        layer = made(database.CreateLayer(self.table, crs, source.GetGeomType(), options))
        for field in source.schema:
            if is_sqlite and _same_name(field.GetName(), _SQLITE_KEY):
                field = ogr.FieldDefn(free_name(rows.fields, f"old_{_SQLITE_KEY}"), field.GetType())
            _succeed(layer.CreateField(field))
        definition = layer.GetLayerDefn()
        same_order = list(range(definition.GetFieldCount()))
        for feature in source:
            copy = ogr.Feature(definition)
            _succeed(copy.SetFromWithMap(feature, False, same_order))
            _succeed(layer.CreateFeature(copy))
        _succeed(layer.SyncToDisk())


def _have_qgis_watch(source: str) -> None:
    """Make QGIS notice the next change of a layer's file.

    Layers share connections, which know only the tables of their day. QGIS 3.22 renews them when
    the file's date changes, but notes that date only as it connects for a layer given by name.
    The second of two such layers always needs a new connection.
    """
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    layers = [QgsVectorLayer(source, "", "ogr", options) for _ in range(2)]
    layers.clear()


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _open(path: Path, *options: str) -> Any:
    flags = gdal.OF_VECTOR | gdal.OF_UPDATE | gdal.OF_VERBOSE_ERROR
    return made(gdal.OpenEx(str(path), flags, ["GPKG", "SQLite"], list(options)))


def _layer_names(database: Any) -> list[str]:
    """Return the names of the layers, less those of the format's own tables."""
    indexes = range(database.GetLayerCount())
    is_private = getattr(database, "IsLayerPrivate", lambda _: False)
    return [database.GetLayer(each).GetName() for each in indexes if not is_private(each)]


def _index_of(database: Any, table: str) -> int | None:
    # Asking for it by name adds a plain table to the layers of a SpatiaLite file.
    database.GetLayerByName(table)
    indexes = range(database.GetLayerCount())
    return next((i for i in indexes if _same_name(database.GetLayer(i).GetName(), table)), None)


def _same_name(first: str, second: str) -> bool:
    """Compare names as SQLite does, which ignores the case of ASCII letters only."""
    return first.encode().lower() == second.encode().lower()


def _places(database: Any, table: str) -> dict[str, int]:
    """Return a table's row in each register. A source without a layer's name goes by their order."""
    present = {name for [name] in _query(database, "SELECT name FROM sqlite_master")}
    return {
        register: place
        for register, column in _REGISTERS.items()
        if register in present
        for place, name in _query(database, f"SELECT rowid + 0, {column} FROM {register}")  # nosec B608
        if _same_name(name, table)
    }


def _restore(database: Any, table: str, places: dict[str, int]) -> None:
    for register, now in _places(database, table).items():
        if register in places:
            move = f"UPDATE {register} SET rowid = {places[register]} WHERE rowid = {now}"  # nosec B608
            database.ExecuteSQL(move)


def _query(database: Any, statement: str) -> list[list[Any]]:
    result = made(database.ExecuteSQL(statement))
    try:
        return [list(map(row.GetField, range(row.GetFieldCount()))) for row in result]
    finally:
        database.ReleaseResultSet(result)


def _succeed(code: int) -> None:
    if code != ogr.OGRERR_NONE:
        raise RuntimeError(gdal.GetLastErrorMsg())


@contextmanager
def _as_os_errors() -> Iterator[None]:
    try:
        with failures_raised():
            yield
    except (OSError, RuntimeError) as error:
        # Its frames hold the database open.
        traceback.clear_frames(error.__traceback__)
        raise OSError(str(error)) from error

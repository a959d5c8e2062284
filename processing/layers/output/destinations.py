"""The spellings of a vector output: a file, a table in a file, or a table on a server."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import QgsDataSourceUri

from ...engine.support import InterpolationError
from .database_files import DATABASE_DRIVERS, FileDestination
from .database_servers import SERVERS, PostgisDestination, ServerDestination
from .vector_output import vector_driver

# One letter before the colon would be a drive.
_PROVIDER = re.compile(r"([a-z]{2,}):(?://)?(.*)", re.DOTALL)


def is_temporary(text: str) -> bool:
    """Tell whether a destination is a scratch layer, which QGIS makes."""
    return text == "TEMPORARY_OUTPUT" or text.startswith("memory:")


def parse_destination(
    parameter: str, text: str, table: str | None = None
) -> Path | FileDestination | ServerDestination:
    """Return what a text names. A `table` is for a database file whose text names none."""
    provider, address = found.groups() if (found := _PROVIDER.fullmatch(text)) else ("ogr", text)
    provider = provider.replace("postgis", "postgres")
    uri = QgsDataSourceUri(address)
    if provider in SERVERS:
        if not uri.table():
            raise InterpolationError(f'{parameter} names no table. Add one, as in table="found".')
        return (
            PostgisDestination(uri) if provider == "postgres" else ServerDestination(provider, uri)
        )
    if provider not in ("ogr", "spatialite") or re.match(r"\w{2,}:", uri.database() or address):
        raise InterpolationError(
            f"{parameter} is in no kind of database that can be written safely. Give a file, "
            "file.gpkg|layername=NAME, or a table that begins with postgres://."
        )
    if found and uri.database():
        file = uri.database()
        named = uri.table()
        geometry = uri.geometryColumn()
    else:
        file, _, named = address.partition("|layername=")
        geometry = ""
    if "|" in file + named:
        raise InterpolationError(
            f'{parameter} is "{text}". After a file, only |layername=NAME can be given.'
        )
    path = Path(file)
    driver = "SpatiaLite" if provider == "spatialite" else vector_driver(path)
    if driver in DATABASE_DRIVERS:
        return FileDestination(path, driver, named or table, geometry)
    if named:
        raise InterpolationError(
            f"Only GeoPackage and SpatiaLite files take a layer's name. Give {parameter} as "
            f'"{path}" alone, or end the file in .gpkg.'
        )
    return path

"""A table on a database server, as the destination of rows."""

from __future__ import annotations

import json
import secrets
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsDataSourceUri,
    QgsException,
    QgsFields,
    QgsProviderConnectionException,
    QgsProviderRegistry,
    QgsVectorLayerExporter,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ...engine.support import InterpolationError, Monitor
from ..passwords import without_passwords
from .field_names import free_name, shortened
from .rows import Rows
from .staging import Stage
from .vector_output import add_features

SERVERS = ("postgres", "mssql", "oracle", "hana")
_LONGEST_NAME = 63  # in PostgreSQL, in bytes
# A table that another program holds for longer is reported, since a wait cannot be cancelled.
_PATIENCE = "SET LOCAL lock_timeout = '10s'"
# The same for every address of one database: a host's names, its socket, a service or a pooler.
_IDENTITY = "SELECT extract(epoch FROM pg_postmaster_start_time())::text, current_database()::text"


@dataclass(frozen=True)
class ServerTable:
    """A table, a view or a query on a server."""

    provider: str
    uri: QgsDataSourceUri


class ServerDestination:
    """A table that QGIS writes in place. Any input of the same name may be that table."""

    def __init__(self, provider: str, uri: QgsDataSourceUri) -> None:
        self.location = ServerTable(provider, uri)
        self.table = uri.table()
        self._provider = provider
        self._uri = uri
        self._waiting: tuple[Rows, Monitor] | None = None

    @property
    def source(self) -> str:
        """The text by which QGIS opens the table."""
        return f"{self._provider}://{self._uri.uri(False)}"

    def reserve(self, stage: Stage) -> None:
        """Learn what `overwrites` needs to know."""

    def rehearse(self) -> None:
        """Refuse what could not be replaced after the work."""

    def overwrites(self, origin: object) -> bool:
        """Tell whether an input's rows come from this table."""
        if not isinstance(origin, ServerTable) or origin.provider != self._provider:
            return False
        name = self.table.casefold()
        other = origin.uri.table().casefold()
        return name in other if other.startswith("(") else name == other

    def write(self, rows: Rows, context: QgsCoordinateTransformContext, monitor: Monitor) -> None:
        """Keep the rows until the run has succeeded."""
        self._waiting = rows, monitor

    def deliver(self) -> None:
        """Replace the table."""
        if self._waiting is not None:
            rows, monitor = self._waiting
            self._export(self._uri, rows.fields, rows, monitor)

    def _export(
        self, uri: QgsDataSourceUri, fields: QgsFields, rows: Rows, monitor: Monitor
    ) -> None:
        exporter = QgsVectorLayerExporter(
            uri.uri(False), self._provider, fields, rows.wkb_type, rows.crs, True
        )
        try:
            if exporter.errorMessage():
                raise self._refusal(exporter.errorMessage())
            add_features(exporter, rows.features(monitor))
        except OSError as error:
            raise self._refusal(str(error)) from error
        finally:
            sip.delete(exporter)

    def _refusal(self, cause: str) -> InterpolationError:
        said = " ".join(without_passwords(cause).split())
        return InterpolationError(
            f'The table "{self.table}" cannot be written. Check the connection and your rights, or '
            f"give the output another name. The database said: {said[:400]}"
        )


class PostgisDestination(ServerDestination):
    """A PostGIS table. It is written under another name, and swapped in by a transaction."""

    def __init__(self, uri: QgsDataSourceUri) -> None:
        super().__init__("postgres", uri)
        self._aside = f"oi_{secrets.token_hex(6)}"
        self._is_aside = False

    def reserve(self, stage: Stage) -> None:
        if len(self.table.encode()) > _LONGEST_NAME:
            raise InterpolationError(
                f'The name "{self.table}" is too long for PostgreSQL. Keep to {_LONGEST_NAME} bytes.'
            )
        if not self._uri.schema():
            self._uri.setSchema(self._execute(self._uri, "SELECT current_schema()::text")[0][0])
        stage.on_discard(self._drop_aside)

    def rehearse(self) -> None:
        """Let the server judge the swap: the rights, and the views that stand on the table."""
        create = f"CREATE TABLE {self._named(self._aside)} ()"
        self._execute(self._uri, f"{create}; {self._swap()}; ROLLBACK")

    def overwrites(self, origin: object) -> bool:
        if not isinstance(origin, ServerTable) or origin.provider != self._provider:
            return False
        if self._execute(origin.uri, _IDENTITY) != self._execute(self._uri, _IDENTITY):
            return False
        schema, table = origin.uri.schema(), origin.uri.table()
        if table == self.table and schema == self._uri.schema():
            return True
        # The server's plan names the tables behind a view, a query or a name without a schema.
        name = ".".join(map(_quoted, filter(None, (schema, table))))
        query = table if table.startswith("(") else f"TABLE {name}"
        plan = self._execute(origin.uri, f"EXPLAIN (VERBOSE, FORMAT JSON) {query}")[0][0]
        return (self._uri.schema(), self.table) in _relations(
            json.loads(plan) if isinstance(plan, str) else plan
        )

    def write(self, rows: Rows, context: QgsCoordinateTransformContext, monitor: Monitor) -> None:
        """Write the new table aside."""
        fields = shortened(rows.fields, _LONGEST_NAME, "PostgreSQL", monitor)
        # QGIS would leave out a field that is named like the geometry.
        geometry = free_name(fields, self._uri.geometryColumn() or "geom")
        if rows.wkb_type == QgsWkbTypes.Type.NoGeometry:
            geometry = ""
        uri = QgsDataSourceUri(self._uri)
        uri.setDataSource(uri.schema(), self._aside, geometry, "", uri.keyColumn())
        self._is_aside = True
        self._export(uri, fields, rows, monitor)
        self._uri.setGeometryColumn(geometry)

    def deliver(self) -> None:
        if self._is_aside:
            self._execute(self._uri, self._swap())
            self._is_aside = False

    def _swap(self) -> str:
        """Return the SQL that replaces the table. Statements sent together are one transaction."""
        return (
            f"{_PATIENCE}; DROP TABLE IF EXISTS {self._named(self.table)}; "
            f"ALTER TABLE {self._named(self._aside)} RENAME TO {_quoted(self.table)}"
        )

    def _drop_aside(self) -> None:
        # The connection may be what failed, and the run's own error says more.
        with suppress(InterpolationError):
            if self._is_aside:
                self._execute(self._uri, f"DROP TABLE IF EXISTS {self._named(self._aside)}")

    def _named(self, table: str) -> str:
        return f"{_quoted(self._uri.schema())}.{_quoted(table)}"

    def _execute(self, uri: QgsDataSourceUri, statement: str) -> list[list[Any]]:
        metadata = QgsProviderRegistry.instance().providerMetadata(self._provider)
        try:
            connection = metadata.createConnection(uri.connectionInfo(False), {})
            return list(connection.executeSql(statement))
        except (QgsException, QgsProviderConnectionException) as error:
            raise self._refusal(str(error).replace(statement, "…")) from None


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _relations(plan: Any) -> Iterator[tuple[str, str]]:
    """Yield the schema and the name of each table in a query's plan."""
    if isinstance(plan, dict):
        if "Relation Name" in plan:
            yield plan["Schema"], plan["Relation Name"]
        plan = list(plan.values())
    if isinstance(plan, list):
        for each in plan:
            yield from _relations(each)

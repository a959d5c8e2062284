"""Stamps in a database that fall in the hour which this computer's clocks skip in spring.

QGIS reads a stamp without a zone as local time. For one of these, Qt 5 gives NULL and Qt 6 an hour later.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from qgis.core import QgsDataSourceUri, QgsProviderConnectionException, QgsProviderRegistry
from qgis.PyQt.QtCore import QT_VERSION, QDate, QDateTime, Qt, QTime

from ....engine.support import InterpolationError, Monitor
from .values import cell_text, is_empty

PROVIDERS = ("postgres", "spatialite")
_QT_MOVES_STAMPS = QT_VERSION >= 0x060000


def as_qt_holds(day: QDate, clock: QTime) -> tuple[QDate, QTime]:
    """Return the date and the time that a local stamp has once Qt has made it."""
    stamp = QDateTime(day, clock)
    return stamp.date(), stamp.time()


def restored(
    provider: str,
    source: str,
    name: str,
    cells: Sequence[Any],
    identity: Mapping[str, Sequence[Any]],
    monitor: Monitor,
) -> list[Any]:
    """Return the cells of the field `name`, with the database's own text for those that Qt has spoilt.

    `identity` holds the columns by which a row is found again.
    """
    found = list(cells)
    if not (_QT_MOVES_STAMPS or any(map(is_empty, cells))):
        return found
    lost = defaultdict(list)
    for text, *key in _skipped_rows(provider, source, name, [*identity], monitor):
        lost[tuple(map(_comparable, key))].append(text)
    for row, cell in enumerate(cells if lost else ()):
        texts = lost.get(tuple(_comparable(each[row]) for each in identity.values()), [])
        if spoilt := [text for text in texts if _is_made_of(cell, text)]:
            found[row] = spoilt[0]
            texts.remove(spoilt[0])
    return found


def _comparable(cell: Any) -> Any:
    """Return a cell in a form that compares equal whichever type a query or a layer gives it."""
    if is_empty(cell):
        return None
    return cell if isinstance(cell, (int, float)) else cell_text(cell)


def _parts(text: str) -> tuple[QDate, QTime]:
    iso = Qt.DateFormat.ISODate
    return QDate.fromString(text[:10], iso), QTime.fromString(text[11:], iso)


def _is_skipped(text: Any) -> bool:
    if not isinstance(text, str) or text[11:].strip("0123456789:."):
        return False
    day, clock = _parts(text)
    if not (day.isValid() and clock.isValid()):
        return False
    return not QDateTime(day, clock).isValid() or as_qt_holds(day, clock) != (day, clock)


def _is_made_of(cell: Any, text: str) -> bool:
    if is_empty(cell):
        return True
    return isinstance(cell, QDateTime) and (cell.date(), cell.time()) == as_qt_holds(*_parts(text))


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _skipped_rows(
    provider: str, source: str, name: str, columns: Sequence[str], monitor: Monitor
) -> list[list[Any]]:
    """Return the stamp as text, and the `columns`, of each row whose stamp is in a skipped hour."""
    uri = QgsDataSourceUri(source)
    stamp = f"CAST({_quoted(name)} AS text)"
    table = uri.table()
    if not table.startswith("("):
        table = ".".join(map(_quoted, filter(None, [uri.schema(), table])))
    metadata = QgsProviderRegistry.instance().providerMetadata(provider)
    try:
        connection = metadata.createConnection(source, {})

        def select(what: str, where: str) -> list[list[Any]]:
            monitor.check()
            # Names are quoted, and the only values are stamps that Qt has parsed.
            return list(connection.executeSql(f"SELECT {what} FROM {table} AS t WHERE {where}"))  # nosec B608

        texts = [text for (text,) in select(f"DISTINCT {stamp}", "1 = 1") if _is_skipped(text)]
        if not texts:
            return []
        listing = ", ".join(f"'{text}'" for text in texts)
        # Under its own name, SpatiaLite's key would be left out of the result.
        named = [f"{_quoted(each)} AS oi_{index}" for index, each in enumerate(columns)]
        return select(", ".join([stamp, *named]), f"{stamp} IN ({listing})")
    except QgsProviderConnectionException:
        raise InterpolationError(
            f'The times in "{name}" cannot be read again from their database, as those without a '
            "zone must be. Check the connection, or export the layer to a GeoPackage."
        ) from None

"""Names of fields that fit a format's limits, and its own columns."""

from __future__ import annotations

from itertools import chain, count

from qgis.core import QgsFields

from ...engine.support import Monitor, counted


def free_name(fields: QgsFields, name: str) -> str:
    """Return the name, with "oi_" before it until no field has it."""
    taken = {each.casefold() for each in fields.names()}
    while name.casefold() in taken:
        name = f"oi_{name}"
    return name


def shortened(fields: QgsFields, longest: int, place: str, monitor: Monitor) -> QgsFields:
    """Return the fields with distinct names of at most `longest` bytes. `place` is for the log."""
    result = QgsFields(fields)
    changes = []
    taken = {name.casefold() for name in fields.names()}
    for index, name in enumerate(fields.names()):
        if len(name.encode()) <= longest:
            continue
        endings = chain([""], (f"_{number}" for number in count(1)))
        cuts = (
            name.encode()[: longest - len(end)].decode(errors="ignore") + end for end in endings
        )
        short = next(each for each in cuts if each.casefold() not in taken)
        taken.add(short.casefold())
        result.rename(index, short)
        changes.append(f'"{name}" is "{short}"')
    if changes:
        monitor.info(
            f"Names in {place} have at most {longest} bytes, so it has shorter ones for "
            f"{counted(len(changes), 'field')} (first: {changes[0]})."
        )
    return result

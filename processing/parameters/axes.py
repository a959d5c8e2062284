"""The parameters that give the observations a time and a depth."""

from __future__ import annotations

from typing import Any

from ..engine.support import InterpolationError
from . import definitions as declare
from .arguments import Arguments


def definitions(basic: bool = False) -> list[Any]:
    """Return the two fields, their scales and the order in dates."""
    return [
        declare.field(
            "TIME_FIELD",
            "Time",
            "Dates, text such as 2024-02-01T12:00Z, or numbers of hours. Without a zone, UTC.",
            basic=basic,
        ),
        declare.field(
            "DEPTH_FIELD",
            "Depth",
            "Numbers in any unit; heights or pressures serve too.",
            basic=basic,
        ),
        declare.number(
            "TIME_SCALE", "Time that counts as one length (hours)", "In hours. Empty: fitted."
        ),
        declare.number(
            "DEPTH_SCALE",
            "Depth that counts as one length",
            "In the unit of DEPTH_FIELD. Empty: fitted.",
        ),
        date_order_definition(),
    ]


def date_order_definition() -> Any:
    return declare.choice(
        "DATE_ORDER",
        "Order in dates such as 01/02/2024",
        "Automatic: as the other dates show. If they leave a doubt, the run stops and asks.",
        ["Automatic", "Day first", "Month first"],
        optional=True,
    )


def axis_fields(arguments: Arguments, supplied: str | None = None) -> dict[str, str]:
    """Return INPUT's field for "time" and for "depth", where given. One axis may be `supplied`."""
    table = arguments["INPUT"]
    fields = {}
    for axis in ("time", "depth"):
        name = f"{axis.upper()}_FIELD"
        if axis == supplied:
            arguments.refuse((name,), f"when the names of FIELDS give the {axis}s")
        elif arguments[name]:
            fields[axis] = table.require(arguments[name], name)
        else:
            unused = [f"{axis.upper()}S", f"{axis.upper()}_SCALE"]
            if axis == "time" and arguments["DATE_ORDER"]:
                unused.append("DATE_ORDER")
            arguments.refuse(unused, f"without {name}")
    if fields and len({*fields.values(), table.find(arguments["FIELD"] or "")}) <= len(fields):
        raise InterpolationError("FIELD, TIME_FIELD and DEPTH_FIELD must be different fields.")
    return fields

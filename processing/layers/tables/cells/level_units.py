"""Units of time and depth, as the names of fields and the steps between levels spell them."""

from __future__ import annotations

import re
from dataclasses import dataclass

from .names import folded


@dataclass(frozen=True)
class Unit:
    symbol: str  # as the CF conventions spell it
    quantity: str
    size: float  # in hours, metres or decibars
    spellings: str  # a regular expression


HOUR = Unit("hours", "time", 1, "h|hrs?|hours?")
METRE = Unit("m", "length", 1, "m|met(re|er)s?")
_UNITS = {
    "time": (
        Unit("seconds", "time", 1 / 3600, "s|secs?|seconds?"),
        Unit("minutes", "time", 1 / 60, "m|mins?|minutes?"),
        HOUR,
        Unit("days", "time", 24, "d|days?"),
        Unit("weeks", "time", 168, "w|wks?|weeks?"),
    ),
    "depth": (
        METRE,
        Unit("mm", "length", 0.001, "mm"),
        Unit("cm", "length", 0.01, "cm"),
        Unit("km", "length", 1000, "km"),
        Unit("ft", "length", 0.3048, "ft|feet|foot"),
        Unit("dbar", "pressure", 1, "db|dbars?|decibars?"),
        Unit("hPa", "pressure", 0.01, "hpa|mb|mbar|millibars?"),
        Unit("Pa", "pressure", 0.0001, "pa"),
    ),
}


def unit_spelled(word: str, axis: str) -> Unit | None:
    """Return the unit of "time" or "depth" that a word spells, if any."""
    return next((each for each in _UNITS[axis] if re.fullmatch(each.spellings, word.lower())), None)


def unit_in_name(field: str, axis: str) -> Unit | None:
    """Return the unit in which a name ends, such as "Depth [m]", "pres_dbar" or "days"."""
    words = re.findall(r"[^\W_]+", folded(field))
    # A field that is called just "d" or "h" says nothing of its unit.
    is_initial = len(words) == 1 and len(words[0]) == 1
    return unit_spelled(words[-1], axis) if words and not is_initial else None

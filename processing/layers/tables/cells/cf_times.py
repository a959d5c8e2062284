"""Times as the CF conventions count them, such as "days since 1950-01-01"."""

from __future__ import annotations

import re
from datetime import date

import numpy as np

from ....engine.support import Array
from .level_units import unit_spelled

_UNITS = re.compile(
    r"(?P<count>\d+(?:\.\d*)?(?:e[-+]?\d+)?)? ?(?P<unit>\w+) ?(?:since|after|from|ref|@) ?"
    r"(?!\d\d?-\d\d?-\d{4})(?P<year>\d{1,4})(?:-?(?P<month>\d\d?)(?:-?(?P<day>\d\d?)"
    r"(?:[ t]+(?P<h>\d\d?)(?::?(?P<m>\d\d?)(?::?(?P<s>\d\d?(?:\.\d*)?))?)?)?)?)?"
    r" ?(?:z|utc|gmt)? ?(?:(?P<sign>[-+]?)(?P<zone_h>\d\d?):?(?P<zone_m>\d\d)?)?"
)
# UDUNITS puts these before seconds.
_PREFIXES = {"milli": 1e-3, "m": 1e-3, "micro": 1e-6, "u": 1e-6, "µ": 1e-6, "nano": 1e-9, "n": 1e-9}
_PART_OF_A_SECOND = re.compile(rf"({'|'.join(_PREFIXES)})(?:s|secs?|seconds?)")
_EPOCH = date(1970, 1, 1).toordinal()
_FIRST_GREGORIAN = date(1582, 10, 15)
_COMMON_YEAR = date(2001, 1, 1).toordinal()


def _parsed(units: str) -> re.Match[str] | None:
    return _UNITS.fullmatch(" ".join(units.lower().split()))


def cf_step(units: str) -> float | None:
    """Return the hours that one count stands for. Months and years, whose lengths vary, have none."""
    if not (found := _parsed(units)):
        return None
    count = float(found["count"] or 1)
    if part := _PART_OF_A_SECOND.fullmatch(found["unit"]):
        return count * _PREFIXES[part[1]] / 3600
    unit = unit_spelled(found["unit"], "time")
    return count * unit.size if unit else None


def cf_hours(values: Array, units: str, calendar: str) -> Array | None:
    """Return hours since 1970, or None for a unit or a calendar that has no true dates."""
    found = _parsed(units)
    step = cf_step(units)
    if not found or not step:
        return None
    h, m, s, zone_h, zone_m = (
        float(found[key] or 0) for key in ("h", "m", "s", "zone_h", "zone_m")
    )
    zone = (zone_h + zone_m / 60) * (-1 if found["sign"] == "-" else 1)
    hours = values * step + h + m / 60 + s / 3600 - zone
    calendar = calendar.lower()
    try:
        origin = date(int(found["year"]), int(found["month"] or 1), int(found["day"] or 1))
        if calendar in ("noleap", "365_day"):
            return np.array([_without_leap_days(origin, each) for each in hours])
    except (ValueError, OverflowError):
        return None
    if calendar not in ("", "standard", "gregorian", "proleptic_gregorian"):
        return None
    days = origin.toordinal() - _EPOCH
    if origin < _FIRST_GREGORIAN and calendar != "proleptic_gregorian":
        # The standard calendar is Julian then, and older reanalyses count from the year 1.
        year = origin.year - 1 if origin.month < 3 else origin.year
        days += year // 100 - year // 400 - 2
    return 24 * days + hours


def _without_leap_days(origin: date, hours: float) -> float:
    days, clock = divmod(hours, 24)
    years, day = divmod(origin.replace(year=2001).toordinal() - _COMMON_YEAR + int(days), 365)
    named = date.fromordinal(_COMMON_YEAR + day).replace(year=origin.year + years)
    return 24 * (named.toordinal() - _EPOCH) + clock

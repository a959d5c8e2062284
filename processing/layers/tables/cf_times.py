"""Times as the CF conventions count them, such as "days since 1950-01-01"."""

from __future__ import annotations

import re
from datetime import date

import numpy as np

from ...engine.support import Array
from .level_units import unit_spelled

_UNITS = re.compile(
    r"(?P<unit>\w+) since (?P<year>\d{1,4})-(?P<month>\d\d?)-(?P<day>\d\d?)"
    r"(?:[ t]+(?P<h>\d\d?)(?::(?P<m>\d\d?)(?::(?P<s>\d\d?(?:\.\d*)?))?)?)?"
    r" ?(?:z|utc|gmt)? ?(?:(?P<sign>[-+]?)(?P<zone_h>\d\d?):?(?P<zone_m>\d\d)?)?"
)
_EPOCH = date(1970, 1, 1).toordinal()
_FIRST_GREGORIAN = date(1582, 10, 15)
_COMMON_YEAR = date(2001, 1, 1).toordinal()


def cf_hours(values: Array, units: str, calendar: str) -> Array | None:
    """Return hours since 1970, or None for a unit or a calendar that has no true dates."""
    found = _UNITS.fullmatch(" ".join(units.lower().split()))
    unit = unit_spelled(found["unit"], "time") if found else None
    if not found or not unit:
        return None
    h, m, s, zone_h, zone_m = (
        float(found[key] or 0) for key in ("h", "m", "s", "zone_h", "zone_m")
    )
    zone = (zone_h + zone_m / 60) * (-1 if found["sign"] == "-" else 1)
    hours, calendar = values * unit.size + h + m / 60 + s / 3600 - zone, calendar.lower()
    try:
        origin = date(int(found["year"]), int(found["month"]), int(found["day"]))
        if calendar in ("noleap", "365_day"):
            return np.array([_without_leap_days(origin, each) for each in hours])
    except (ValueError, OverflowError):
        return None
    if calendar not in ("", "standard", "gregorian", "proleptic_gregorian"):
        return None
    days = origin.toordinal() - _EPOCH
    if origin < _FIRST_GREGORIAN and calendar != "proleptic_gregorian":
        # The standard calendar is Julian then, and older reanalyses count from the year 1.
        year = origin.year - (origin.month < 3)
        days += year // 100 - year // 400 - 2
    return 24 * days + hours


def _without_leap_days(origin: date, hours: float) -> float:
    days, clock = divmod(hours, 24)
    years, day = divmod(origin.replace(year=2001).toordinal() - _COMMON_YEAR + int(days), 365)
    named = date.fromordinal(_COMMON_YEAR + day).replace(year=origin.year + years)
    return 24 * (named.toordinal() - _EPOCH) + clock

"""Dates and times, however they are spelled, as hours since 1970. One without a zone is UTC."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ....engine.support import Array, InterpolationError
from .numbers import to_numbers
from .stamps import stamp_text
from .values import is_empty

# The order is that of the DATE_ORDER choices.
DATE_ORDERS = ("day first", "month first")

_LONGEST = 80
_EPOCH = datetime(1970, 1, 1)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Only the abbreviations that mean one thing.
_ZONES = {
    "z": 0, "utc": 0, "gmt": 0, "ut": 0, "wet": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9,
    "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10,
}  # fmt: skip
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<mark>[-/. ])\s*(?P<b>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?"
    r"(?:[-/., ]+(?P<c>\d{1,4}))?"
    r"(?:(?:t|,?\s+|_)(?P<hour>\d{1,2})(?:[:h.](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?P<half>[ap]\.?m\.?)?)?"
    r"\s*(?P<zone>[a-z]+)?\s*(?:(?P<sign>[-+−])(?P<hours>\d{1,2}):?(?P<minutes>\d\d)?)?"
)
_COMPACT = re.compile(
    r"((?:18|19|20|21)\d\d)(\d\d)(\d\d)(?:[t_ ]?(\d\d)(\d\d)?(\d\d)?(z|[-+]\d\d:?\d*)?)?"
)


@dataclass(frozen=True)
class Times:
    hours: Array  # NaN where a cell is no time
    are_dates: bool  # else plain numbers


def time_text(hours: float) -> str:
    moment = _EPOCH + timedelta(milliseconds=round(hours * 3.6e6))
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds") + "Z"


def to_times(cells: Sequence[Any], order: str | None, label: str) -> Times:
    """Read the cells as dates if most are dates, else as numbers. `label` names them in a message."""
    texts = [_text(cell) for cell in cells]
    stamps = {text: _STAMP.fullmatch(_expanded(text)) for text in set(texts)}
    numbers = to_numbers(cells)
    day_first = _day_first([each for each in stamps.values() if each], order, label)
    known = {text: _hours(stamp, day_first) if stamp else np.nan for text, stamp in stamps.items()}
    hours = np.array([known[text] for text in texts], float)
    if np.isfinite(hours).sum() >= max(1, 0.9 * np.isfinite(numbers).sum()):
        return Times(hours, True)
    return Times(numbers, False)


def to_clock_hours(cells: Sequence[Any]) -> Array:
    """Return the hours since midnight of times such as 14:30 or 2:30 pm, and NaN for other cells."""
    texts = [_text(cell) for cell in cells]
    stamps = {text: _STAMP.fullmatch(f"1970-01-01 {text}") for text in set(texts) if ":" in text}
    known = {text: _hours(stamp, False) for text, stamp in stamps.items() if stamp}
    return np.array([known.get(text, np.nan) for text in texts], float)


def from_serial(days: Array) -> Array:
    """Return hours since 1970 from a spreadsheet's days since 1900, to the second."""
    return np.rint((days - 25569) * 86400) / 3600


def are_serial(numbers: Array) -> bool:
    """Tell whether, as a spreadsheet's dates, they would all lie between 1930 and 2080."""
    known = numbers[np.isfinite(numbers)]
    return len(known) > 0 and bool(known.min() > 11_000 and known.max() < 66_000)


def _text(cell: Any) -> str:
    return "" if is_empty(cell) else " ".join(str(stamp_text(cell)).lower().split())[:_LONGEST]


def _expanded(text: str) -> str:
    compact = _COMPACT.fullmatch(text)
    if not compact:
        return text
    year, month, day, hour, minute, second, zone = compact.groups()
    return f"{year}-{month}-{day} {hour or 0}:{minute or '00'}:{second or '00'}{zone or ''}"


def _day_first(stamps: list[re.Match[str]], order: str | None, label: str) -> bool:
    """Tell whether 01/02/2024 begins with the day, by `order` or by the dates that leave no doubt."""
    open_ones = [
        each
        for each in stamps
        if (each["a"] + each["b"]).isdigit() and len(each["a"]) < 3 and each["c"]
    ]
    if order is not None or not open_ones:
        return order != "month first"
    first, second = (any(int(each[part]) > 12 for each in open_ones) for part in "ab")
    if first != second:
        return first
    doubtful = sorted(each[0] for each in open_ones if int(each["a"]) != int(each["b"]))
    # Only the day comes first between dots.
    if not doubtful or (not first and all(each["mark"] == "." for each in open_ones)):
        return True
    raise InterpolationError(
        f'{label} has dates such as "{doubtful[0]}", and the others do not settle whether the day or the '
        "month comes first. Choose DATE_ORDER, or write them like 2024-02-01."
    )


def _hours(stamp: re.Match[str], day_first: bool) -> float:
    a, b, c = stamp["a"], stamp["b"], stamp["c"]
    if len(a) == 4 and a.isdigit():
        # 1995.25 is a number.
        year, month, day = a, b, c or ("1" if stamp["mark"] == "-" else "")
    elif a.isalpha() or (b.isdigit() and not day_first):
        month, day, year = a, b, c or ""
    else:
        day, month, year = a, b, c or ""
    try:
        century = 0
        if len(year) <= 2:
            century = 2000 if int(year) < 69 else 1900
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        days = (datetime(century + int(year), number, int(day)) - _EPOCH).days
        zone = _ZONES[stamp["zone"] or "utc"]
    except (ValueError, KeyError):
        return np.nan
    hour, minute, second, hours, minutes = (
        float((stamp[name] or "0").replace(",", "."))
        for name in ("hour", "minute", "second", "hours", "minutes")
    )
    if hour > 24 or minute > 59 or second >= 61:
        return np.nan
    if stamp["half"]:
        hour = hour % 12 + 12 * stamp["half"].startswith("p")
    offset = zone + (hours + minutes / 60) * (1 if stamp["sign"] == "+" else -1)
    return 24 * days + hour + minute / 60 + second / 3600 - offset

"""The dates or depths in the names of a wide table's columns, such as temp100 and temp150."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...engine.support import InterpolationError
from .axis import Axis
from .cells.level_units import HOUR, unit_spelled
from .cells.times import to_times

# A hyphen after a letter or a digit joins; any other is a minus.
_NUMBER = re.compile(r"((?:(?<![^\W_])-)?\d+(?:\.\d+)?)")
_FROM_FIRST_TO_LAST_DIGIT = re.compile(r"(?<!\d)(?=(\d.*\d[Zz]?)\D*$)")
_OF_TIME = re.compile(r"time|hours?|hr|days?|doy|weeks?|months?|years?|yr|steps?")
_MARKS = " _-.,:()[]"


def column_levels(
    names: Sequence[str], axis: str | None, likely: str | None, order: str | None
) -> tuple[str, Axis]:
    """Return what the columns measure, and the level of each.

    Without an `axis`, the names decide; if they do not, it is the `likely` one, or depth.
    """
    if len(names) < 2:
        raise InterpolationError(
            "FIELDS needs two or more columns, one for each date or depth. For one, give FIELD."
        )
    stem, found = (axis != "depth" and _dates(names, order)) or _numbers(names, axis, likely)
    for index, value in enumerate(found.values):
        first = int(np.argmax(found.values == value))
        if first < index:
            raise InterpolationError(
                f'In FIELDS, "{names[first]}" and "{names[index]}" both stand for '
                f"{found.label(value)}. Choose one of them."
            )
    return stem.strip(_MARKS) or "value", found


def _dates(names: Sequence[str], order: str | None) -> tuple[str, Axis] | None:
    """Return the names' shared stem and the date that each holds, or None if they hold no dates."""
    splits = [("", list(names))]
    for start in _FROM_FIRST_TO_LAST_DIGIT.finditer(names[0]):
        stem, tail = names[0][: start.start()], names[0][start.end(1) :]
        if all(name.startswith(stem) and name.endswith(tail) for name in names):
            splits.append((stem, [name[len(stem) : len(name) - len(tail)] for name in names]))
    for stem, texts in splits:
        texts = [re.sub(r"^(\d{4})_(\d\d)(?:_(\d\d))?", _hyphenated, text) for text in texts]
        times = to_times(texts, order, "FIELDS")
        if times.are_dates and np.isfinite(times.hours).all():
            return stem, Axis("time", times.hours, True, "time", HOUR)
    return None


def _hyphenated(date: re.Match[str]) -> str:
    return "-".join(filter(None, date.groups()))


def _numbers(names: Sequence[str], axis: str | None, likely: str | None) -> tuple[str, Axis]:
    """Return the stem and the levels of names that differ in one number, as no3_10m and no3_50m do."""
    pieces = [_NUMBER.split(name.casefold()) for name in names]
    varying: set[int] = set()
    for name, own in zip(names[1:], pieces[1:]):
        varying |= {index for index, (a, b) in enumerate(zip(pieces[0], own)) if a != b}
        # Text is at the even places, and numbers at the odd ones.
        if len(own) != len(pieces[0]) or len(varying) > 1 or not all(each % 2 for each in varying):
            raise InterpolationError(
                f'No date or depth can be read from "{names[0]}" and "{name}" in FIELDS. Choose '
                "columns whose names differ only in one number or date, such as temp100 and "
                "temp150, or 2024-01-01 and 2024-01-02."
            )
    if not varying:
        raise InterpolationError(f'"{names[0]}" is given twice in FIELDS. Choose different fields.')
    (place,) = varying
    values = np.array([float(own[place]) for own in pieces])
    first = _NUMBER.split(names[0])
    stem, tail = "".join(first[:place]), "".join(first[place + 1 :])
    before = ["", *re.findall(r"[^\W\d_]+", stem.casefold())][-1]
    after = [*re.findall(r"[^\W\d_]+", tail), ""][0]
    if axis is None and unit_spelled(after, "depth"):
        axis = "depth"
    elif axis is None and (unit_spelled(after, "time") or _OF_TIME.fullmatch(before)):
        axis = "time"
    elif axis is None and likely is None and ((values >= 1800) & (values <= 2100)).all():
        raise InterpolationError(
            f'In FIELDS, names such as "{names[0]}" may hold years or depths. Choose FIELDS_AXIS.'
        )
    axis = axis or likely or "depth"
    unit = unit_spelled(after, axis) or (unit_spelled(before, axis) if len(before) > 2 else None)
    return stem, Axis(axis, values, False, axis, unit)

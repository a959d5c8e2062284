"""The times and depths of the observations, and those that are asked for."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..engine.arrays import Array
from ..engine.errors import InterpolationError
from ..engine.grid import round_up
from ..engine.monitor import Monitor
from ..layers.netcdf import Dimension
from ..layers.numbers import to_numbers
from ..layers.times import DATE_ORDERS, Times, time_text, to_times
from .arguments import Arguments
from .parameters import definitions as declare
from .parameters.definitions import tr
from .reading import Reading

MOST_SLICES = 2000
_MOST_BY_DEFAULT = 24
_HOURS = {"": 1, "s": 1 / 3600, "m": 1 / 60, "h": 1, "d": 24, "w": 168}
_CLOCK_STEPS = (1 / 3600, 1 / 60, 1 / 6, 0.5, 1, 2, 3, 6, 12, 24, 48, 168)


def date_order_definition() -> Any:
    return declare.choice(
        "DATE_ORDER",
        tr("Order in dates such as 01/02/2024"),
        tr("Automatic: as the other dates show. If they leave a doubt, the run stops and asks."),
        [tr("Automatic"), tr("Day first"), tr("Month first")],
    )


def read_times(reading: Reading, field: str, arguments: Arguments) -> Times:
    """By point. Rows without one are left out."""
    points, order = reading.points, arguments.choice("DATE_ORDER", DATE_ORDERS)
    times = to_times(points.columns[field], order, f'"{field}"')
    if order and not times.are_dates:
        raise InterpolationError(f'"{field}" holds numbers, not dates. Leave DATE_ORDER automatic.')
    hours = times.hours[points.rows] if times.are_dates else points.numbers(field)
    reading.require(
        hours, f'no date or number in "{field}"', "Write times like 2024-02-01T12:00:00Z.", field
    )
    return Times(hours, times.are_dates)


@dataclass(frozen=True)
class Levels:
    axis: str  # time or depth
    observed: Array  # by point
    wanted: Array
    are_dates: bool

    def label(self, value: float) -> str:
        return time_text(value) if self.are_dates else f"{self.axis} {value:.10g}"

    def dimension(self) -> Dimension:
        attributes = {"long_name": self.axis, "axis": "T"}
        if self.are_dates:
            attributes.update(
                standard_name="time", units="hours since 1970-01-01 00:00:00", calendar="standard"
            )
        elif self.axis == "depth":
            attributes.update(axis="Z", positive="down" if self.wanted.mean() >= 0 else "up")
        return Dimension(self.axis, list(map(float, self.wanted)), attributes)

    def periods(self) -> list[tuple[float, float]]:
        """Each time lasts until the next."""
        order = np.sort(self.wanted)
        ends = np.append(order[1:], 2 * order[-1] - order[-2] if len(order) > 1 else order[0] + 1)
        return [(float(each), float(ends[np.searchsorted(order, each)])) for each in self.wanted]


def read_levels(
    axis: str, field: str, reading: Reading, arguments: Arguments, monitor: Monitor
) -> Levels:
    if axis == "time":
        times = read_times(reading, field, arguments)
        if not times.are_dates:
            monitor.info(
                f'"{field}" holds numbers, so TIMES and TIME_SCALE are in its unit, called hours here.'
            )
    else:
        times = Times(reading.points.numbers(field), False)
        reading.require(
            times.hours,
            f'no number in "{field}"',
            "Choose a DEPTH_FIELD that holds numbers.",
            field,
        )
    name, observed = f"{axis.upper()}S", times.hours[reading.kept]
    wanted = (
        _parse(name, arguments, times.are_dates)
        if arguments[name]
        else _default(observed, times.are_dates)
    )
    levels = Levels(axis, times.hours, wanted, times.are_dates)
    low, high = observed.min(), observed.max()
    outside = np.maximum(low - wanted, wanted - high) > (high - low) / 10
    if outside.any():
        monitor.warn(
            f"{name} has {levels.label(wanted[outside][0])}, but the observations run from "
            f"{levels.label(low)} to {levels.label(high)}."
        )
    return levels


def _default(observed: Array, are_dates: bool) -> Array:
    distinct = np.unique(observed)
    if len(distinct) <= _MOST_BY_DEFAULT:
        return distinct
    rough = float(np.ptp(distinct)) / 12
    step = (
        next((each for each in _CLOCK_STEPS if each >= rough), 24 * round_up(rough / 24))
        if are_dates
        else round_up(rough)
    )
    return step * np.arange(np.ceil(distinct[0] / step), np.floor(distinct[-1] / step) + 1)


def _parse(name: str, arguments: Arguments, are_dates: bool) -> Array:
    text, order = arguments[name], arguments.choice("DATE_ORDER", DATE_ORDERS)

    def values(cells: list[str]) -> Array:
        if not are_dates:
            return to_numbers(cells)
        times = to_times(cells, order, name)
        return times.hours if times.are_dates else times.hours * np.nan

    found: list[float] = []
    for item in filter(str.strip, re.split("[,;]", text)):
        parts = item.split("/")
        if len(parts) != 3 or np.isnan(values(parts[:2])).any():
            found += map(float, values([item]))
            continue
        (start, stop), step = values(parts[:2]), _step(parts[2])
        count = np.floor((stop - start) / step + 1e-6) + 1 if step else np.nan
        if count > MOST_SLICES:
            raise InterpolationError(
                f"{name} makes {count:,.0f} slices; the limit is {MOST_SLICES:,}. Use a longer step."
            )
        found += (start + step * np.arange(count)).tolist() if count > 0 else [np.nan]
    if not found or np.isnan(found).any() or len(set(found)) < len(found):
        example = (
            "2024-02-01T00:00Z,2024-02-01T06:00Z or 2024-02-01/2024-02-03/6"
            if are_dates
            else "0,10,50 or 0/100/10"
        )
        raise InterpolationError(
            f'{name} is "{text}". The observations have {"dates" if are_dates else "numbers"}, so '
            f"give a list "
            f"of different ones, or start/stop/step, like {example}."
        )
    return np.array(found)


def _step(text: str) -> float:
    """A number, or a duration such as 6h, 30 min, PT6H or P1D."""
    found = re.fullmatch(
        r"(?:pt|p(?=.*[dw]$))?([-+]?\d*\.?\d+(?:e[-+]?\d+)?)\s*(?:(s|m(?!o)|h|d|w)[a-z]*)?",
        text.strip().lower(),
    )
    return float(found[1]) * _HOURS[found[2] or ""] if found else np.nan

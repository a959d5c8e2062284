"""The times and depths of the observations, and those that are asked for."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..engine.support import Array, InterpolationError, Monitor
from ..layers.rasters.netcdf import ASSUMED_UNIT, Dimension
from ..layers.tables.level_units import HOUR, METRE, Unit, unit_in_name, unit_spelled
from ..layers.tables.numbers import to_numbers
from ..layers.tables.times import DATE_ORDERS, Times, time_text, to_times
from ..parameters import definitions as declare
from ..parameters.arguments import Arguments
from .default_levels import default_levels
from .reading import Reading

MOST_SLICES = 2000
# Four days of hours; but with times and depths together, their counts multiply.
_MOST_BY_DEFAULT, _MOST_BESIDE_ANOTHER_AXIS = 100, 25
_USUAL_UNITS = {"time": HOUR, "depth": METRE}
_HEIGHT = re.compile("height|altitude|elev", re.IGNORECASE)
_STEP = re.compile(
    r"(?:pt?)?(?P<number>[-+]?\d*\.?\d+(?:e[-+]?\d+)?)\s*(?P<unit>[a-z]*)", re.IGNORECASE
)


def date_order_definition() -> Any:
    return declare.choice(
        "DATE_ORDER",
        "Order in dates such as 01/02/2024",
        "Automatic: as the other dates show. If they leave a doubt, the run stops and asks.",
        ["Automatic", "Day first", "Month first"],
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
    field: str
    unit: Unit | None  # None if the field's name does not tell

    def label(self, value: float) -> str:
        return time_text(value) if self.are_dates else f"{self.axis} {value:.10g}"

    def dimension(self) -> Dimension:
        """Return the NetCDF axis, named for what it is by the CF conventions."""
        unit = self.unit or _USUAL_UNITS[self.axis]
        if self.are_dates:
            name, since = "time", "hours since 1970-01-01 00:00:00"
            attributes = {
                "standard_name": name,
                "axis": "T",
                "units": since,
                "calendar": "standard",
            }
        elif self.axis == "time":
            name, attributes = "elapsed", {}  # a CF time needs a date to count from
        elif unit.quantity == "pressure":
            name = "sea_water_pressure" if unit.symbol == "dbar" else "air_pressure"
            attributes = {"standard_name": name, "axis": "Z", "positive": "down"}
        else:
            is_up = self.wanted.mean() < 0 or _HEIGHT.search(self.field)
            name, positive = ("height", "up") if is_up else ("depth", "down")
            attributes = {"standard_name": name, "axis": "Z", "positive": positive}
        if self.unit is None:
            attributes["comment"] = ASSUMED_UNIT
        attributes = {"long_name": self.field, "units": unit.symbol, **attributes}
        return Dimension(name, list(map(float, self.wanted)), attributes)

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
    unit = HOUR if times.are_dates else unit_in_name(field, axis)
    if arguments[name]:
        wanted = _parse(axis, arguments, times.are_dates, unit)
    else:
        sites = np.column_stack([reading.points.x, reading.points.y])[reading.kept]
        has_both = arguments["TIME_FIELD"] and arguments["DEPTH_FIELD"]
        most = _MOST_BESIDE_ANOTHER_AXIS if has_both else _MOST_BY_DEFAULT
        wanted = default_levels(observed, sites, times.are_dates, most)
    levels = Levels(axis, times.hours, wanted, times.are_dates, field, unit)
    low, high = observed.min(), observed.max()
    outside = np.maximum(low - wanted, wanted - high) > (high - low) / 10
    if outside.any():
        monitor.warn(
            f"{name} has {levels.label(wanted[outside][0])}, but the observations run from "
            f"{levels.label(low)} to {levels.label(high)}."
        )
    return levels


def _parse(axis: str, arguments: Arguments, are_dates: bool, unit: Unit | None) -> Array:
    name = f"{axis.upper()}S"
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
        (start, stop), step = values(parts[:2]), _step(parts[2].strip(), axis, unit)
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


def _step(text: str, axis: str, own: Unit | None) -> float:
    """Return a step such as 10, 5 m, 30 min or PT6H in the field's `own` unit; NaN if it is none."""
    found = _STEP.fullmatch(text)
    if not found:
        return np.nan
    if not found["unit"]:
        return float(found["number"])
    given = unit_spelled(found["unit"], axis)
    is_months = axis == "time" and re.fullmatch(r"[\d. ]+M|[Pp][\d.]+[Mm]", text)
    if given and not is_months:
        if own and given.quantity == own.quantity:
            return float(found["number"]) * given.size / own.size
        if not own and given == _USUAL_UNITS[axis]:
            return float(found["number"])
    field = f"{axis.upper()}_FIELD"
    remedy = f"Give a plain number, in the unit of {field}."
    if axis == "time" and own:
        remedy = "Give it in s, min, h, d or w. For months or years, list the times."
    raise InterpolationError(
        f'{axis.upper()}S has the step "{text}", whose unit cannot be turned into that of {field}. '
        + remedy
    )

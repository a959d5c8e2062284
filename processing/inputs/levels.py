"""The times and depths that are asked for."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ..engine.space import default_levels
from ..engine.support import Array, InterpolationError, Monitor
from ..layers.rasters.netcdf import ASSUMED_UNIT, Dimension
from ..layers.tables.axis import Axis
from ..layers.tables.cells.level_units import HOUR, METRE, Unit, unit_spelled
from ..layers.tables.cells.numbers import to_numbers
from ..layers.tables.cells.times import DATE_ORDERS, are_serial, from_serial, to_times
from ..parameters.arguments import Arguments
from ..parameters.number_lists import with_decimal_points
from .survey import Survey

MOST_SLICES = 2000
# Four days of hours; but with times and depths together, their counts multiply.
_MOST_BY_DEFAULT = 100
_MOST_BESIDE_ANOTHER_AXIS = 25
_USUAL_UNITS = {"time": HOUR, "depth": METRE}
_HEIGHT = re.compile("height|altitude|elev", re.IGNORECASE)
_STEP = re.compile(
    r"(?:pt?)?(?P<number>[-+]?\d*\.?\d+(?:e[-+]?\d+)?)\s*(?P<unit>[a-z]*)", re.IGNORECASE
)


@dataclass(frozen=True)
class Levels:
    axis: Axis  # of the observations
    wanted: Array

    def dimension(self) -> Dimension:
        """Return the NetCDF axis, named for what it is by the CF conventions."""
        unit = self.axis.unit or _USUAL_UNITS[self.axis.name]
        if self.axis.are_dates:
            name = "time"
            since = "hours since 1970-01-01 00:00:00"
            attributes = {
                "standard_name": name,
                "axis": "T",
                "units": since,
                "calendar": "standard",
            }
        elif self.axis.name == "time":
            name = "elapsed"  # a CF time needs a date to count from
            attributes = {}
        elif unit.quantity == "pressure":
            name = "sea_water_pressure" if unit.symbol == "dbar" else "air_pressure"
            attributes = {"standard_name": name, "axis": "Z", "positive": "down"}
        else:
            is_up = self.wanted.mean() < 0 or _HEIGHT.search(self.axis.field)
            name, positive = ("height", "up") if is_up else ("depth", "down")
            attributes = {"standard_name": name, "axis": "Z", "positive": positive}
        if self.axis.unit is None:
            attributes["comment"] = ASSUMED_UNIT
        attributes = {"long_name": self.axis.field, "units": unit.symbol, **attributes}
        return Dimension(name, list(map(float, self.wanted)), attributes)

    def periods(self) -> list[tuple[float, float]]:
        """Return the start and the end of each time, in hours. Each lasts until the next."""
        order = np.sort(self.wanted)
        ends = np.append(order[1:], 2 * order[-1] - order[-2] if len(order) > 1 else order[0] + 1)
        return [(float(each), float(ends[np.searchsorted(order, each)])) for each in self.wanted]


def read_levels(axis: Axis, survey: Survey, arguments: Arguments, monitor: Monitor) -> Levels:
    name = f"{axis.name.upper()}S"
    observed = axis.values[survey.used]
    if arguments[name]:
        order = arguments.choice("DATE_ORDER", DATE_ORDERS)
        wanted = parse_levels(axis.name, arguments[name], order, axis.are_dates, axis.unit)
    else:
        sites = np.column_stack([survey.points.x, survey.points.y])[survey.used]
        most = _MOST_BESIDE_ANOTHER_AXIS if len(survey.axes) > 1 else _MOST_BY_DEFAULT
        wanted = default_levels(observed, sites, axis.are_dates, most)
    if gap := survey.inputs.beyond_guess(axis.name, wanted):
        outside, words = gap
        # Default levels are rounded, so one may lie just beyond the observations.
        if arguments[name] or outside.all():
            raise InterpolationError(
                f"{name} has {axis.label(wanted[outside][0])}, outside {words}. Keep {name} within "
                "that, give a BACKGROUND that covers them, or choose a BACKGROUND_BAND."
            )
        wanted = wanted[~outside]
    warn_of_extrapolation(name, axis, wanted, observed, monitor)
    return Levels(axis, wanted)


def warn_of_extrapolation(
    parameter: str, axis: Axis, wanted: Array, observed: Array, monitor: Monitor
) -> None:
    low, high = observed.min(), observed.max()
    outside = np.maximum(low - wanted, wanted - high) > (high - low) / 10
    if outside.any():
        monitor.warn(
            f"{parameter} has {axis.label(wanted[outside][0])}, but the observations run "
            f"{axis.span(observed)}."
        )


def parse_levels(
    axis: str, text: str, order: str | None, are_dates: bool, unit: Unit | None
) -> Array:
    """Return the times or depths of a list such as 0,5,10/100/10."""
    name = f"{axis.upper()}S"

    def values(cells: list[str]) -> Array:
        if not are_dates:
            return to_numbers(cells)
        times = to_times(cells, order, name)
        if times.are_dates:
            return times.hours
        return from_serial(times.hours) if are_serial(times.hours) else times.hours * np.nan

    found: list[float] = []
    items = re.split("[,;]", text if are_dates else with_decimal_points(name, text))
    for item in filter(str.strip, items):
        if len(found) > MOST_SLICES:
            raise InterpolationError(
                f"{name} makes over {MOST_SLICES:,} slices, which is the limit."
            )
        parts = item.split("/")
        if len(parts) != 3 or np.isnan(values(parts[:2])).any():
            found += map(float, values([item]))
            continue
        start, stop = values(parts[:2])
        step = _step(parts[2].strip(), axis, unit)
        count = np.floor((stop - start) / step + 1e-6) + 1 if 1e-100 < abs(step) < 1e100 else np.nan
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
    found = _STEP.fullmatch(text[:40])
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

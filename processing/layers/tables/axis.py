"""A time or a depth for each of some things: the points of a table, or the bands of a raster."""

from __future__ import annotations

from dataclasses import dataclass

from ...engine.support import Array, InterpolationError
from .level_units import HOUR, Unit, unit_in_name
from .names import words_of
from .points import Points
from .table import Table
from .times import are_serial, from_serial, time_text, to_times


@dataclass(frozen=True)
class Axis:
    name: str  # time or depth
    values: Array  # NaN where there is none; dates are in hours since 1970
    are_dates: bool
    field: str  # what its source calls it
    unit: Unit | None  # None if its source does not tell

    def label(self, value: float) -> str:
        return time_text(value) if self.are_dates else f"{self.name} {value:.10g}"

    def span(self, values: Array) -> str:
        return f"from {self.label(values.min())} to {self.label(values.max())}"

    def field_in(self, table: Table) -> str:
        """Return another table's field of the same name."""
        found = table.find(self.field)
        if found is None:
            raise InterpolationError(
                f'{table.parameter} has no field "{self.field}", which {self.name.upper()}_FIELD '
                f"names. Add it, with the {self.name} of each row."
            )
        return found

    def require_like(self, other: Axis, source: str) -> None:
        """Refuse times from another `source` that are dates where ours are numbers, or the reverse."""
        if other.are_dates != self.are_dates:
            theirs, ours = ("dates", "numbers") if other.are_dates else ("numbers", "dates")
            remedy = ", or choose one band with BACKGROUND_BAND" * source.startswith("BACKGROUND")
            raise InterpolationError(
                f'The times of {source} are {theirs}, but those of INPUT, in "{self.field}", are '
                f"{ours}. Write both like 2024-02-01T12:00Z{remedy}."
            )


def read_axis(name: str, field: str, points: Points, order: str | None, label: str) -> Axis:
    """By point. `order` is that of day and month, and `label` names the field in a message."""
    if name == "time":
        times = to_times(points.columns[field], order, label)
        if times.are_dates:
            return Axis(name, times.hours[points.rows], True, field, HOUR)
        is_dated = {"date", "datetime", "datum", "fecha", "timestamp"} & set(words_of(field))
        if is_dated and are_serial(numbers := points.numbers(field)):
            return Axis(name, from_serial(numbers), True, field, HOUR)
    return Axis(name, points.numbers(field), False, field, unit_in_name(field, name))

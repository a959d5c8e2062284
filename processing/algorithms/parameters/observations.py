"""The observations: which layer, which field, where, and how noisy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engine.arrays import Array
from ...engine.errors import InterpolationError
from ...engine.monitor import Monitor
from ...engine.operators import Operator
from ...engine.places import Observations
from ...layers.frame import Frame, choose_frame
from ...layers.numbers import quoted
from ...layers.points import Locator, Points, read_points
from ...layers.table import Table
from ..arguments import Arguments
from . import definitions as declare
from .definitions import tr
from .mean import MeanInputs

DISTANCES = ("planar", "sphere")


def definitions() -> list[Any]:
    return [
        declare.table(
            "INPUT",
            tr("Observations"),
            tr("A point layer, or a table such as a CSV with coordinate columns."),
        ),
        declare.field(
            "FIELD",
            tr("Measured value"),
            tr("The field to map. Rows without a number are left out and counted."),
            needed=True,
        ),
        declare.field(
            "X_FIELD",
            tr("X or longitude column"),
            tr(
                "For a table. Empty: a column with a usual name, such as lon, longitude, x or easting."
            ),
        ),
        declare.field(
            "Y_FIELD",
            tr("Y or latitude column"),
            tr(
                "For a table. Empty: a column with a usual name, such as lat, latitude, y or northing."
            ),
        ),
        declare.crs(
            "INPUT_CRS",
            tr("CRS of the observations"),
            tr(
                "Replaces the layer's CRS. Empty: columns named like lon and lat are EPSG:4326, "
                "and x and y have no CRS."
            ),
        ),
        declare.number(
            "NOISE",
            tr("Measurement error"),
            tr(
                "A standard deviation in the field's unit, including variation too fine to map. "
                "Zero makes the map meet the observations. Empty: fitted, or zero with NOISE_FIELD."
            ),
            basic=True,
        ),
        declare.field(
            "NOISE_FIELD",
            tr("Measurement error of each observation"),
            tr(
                "A field of standard deviations in the field's unit. With NOISE too, the two add "
                "in quadrature, and a row that is empty here has NOISE alone."
            ),
        ),
        declare.number(
            "REJECT",
            tr("Drop gross errors beyond (standard deviations)"),
            tr(
                "Observations this far from what their neighbours predict are dropped, worst first; "
                "5 is usual. Empty: keep them, and warn."
            ),
        ),
    ]


@dataclass(frozen=True)
class Survey:
    """The observations, and how they relate to the rows that they came from."""

    observations: Observations
    table: Table
    points: Points
    used: Array  # the point of each observation
    frame: Frame
    mean_inputs: MeanInputs

    @property
    def skipped_count(self) -> int:
        return self.points.row_count - len(np.unique(self.points.rows[self.used]))


class _Selection:
    """Which points are still in, with a message for each reason to leave some out."""

    def __init__(self, points: Points, monitor: Monitor) -> None:
        self.points, self.monitor = points, monitor
        self.kept = np.ones(len(points.rows), dtype=bool)

    def report(self, rows: Array, problem: str, remedy: str, column: str | None = None) -> None:
        if len(rows) == 0:
            return
        first = f"first: row {rows[0] + 1}"
        if column is not None:
            first += f", {quoted(self.points.columns[column][rows[0]])}"
        total = self.points.row_count
        if not self.kept.any():
            raise InterpolationError(
                f"No observation is left: {len(rows):,} of {total:,} rows have {problem} ({first}). {remedy}"
            )
        verbs = ("has", "was") if len(rows) == 1 else ("have", "were")
        self.monitor.warn(
            f"{len(rows):,} of {total:,} rows {verbs[0]} {problem} and {verbs[1]} left out ({first})."
        )

    def require(self, numbers: Array, problem: str, remedy: str, column: str | None = None) -> None:
        lacking = self.kept & ~np.isfinite(numbers)
        self.kept &= ~lacking
        self.report(np.unique(self.points.rows[lacking]), problem, remedy, column)


def read_survey(arguments: Arguments, monitor: Monitor) -> Survey:
    table: Table = arguments["INPUT"]
    field = table.require(arguments["FIELD"], "FIELD")
    noise_field = arguments["NOISE_FIELD"] and table.require(
        arguments["NOISE_FIELD"], "NOISE_FIELD"
    )
    mean_inputs = MeanInputs(arguments, monitor)
    covariate_fields = [table.require(name, "COVARIATE_FIELDS") for name in mean_inputs.fields]
    names = ("X_FIELD", "Y_FIELD", "INPUT_CRS")
    locator = Locator(arguments[names[0]], arguments[names[1]], arguments.crs(names[2]), names)
    wanted = [field, *covariate_fields, *([noise_field] if noise_field else [])]
    points = read_points(table, locator, wanted, monitor)
    if points.row_count == 0:
        raise InterpolationError("INPUT has no rows. Check its selection and its filter.")
    if (np.diff(points.rows) == 0).any():
        monitor.info("Each point of a multipoint counts as one observation of its row's value.")

    selection = _Selection(points, monitor)
    unplaced = np.flatnonzero(np.bincount(points.rows, minlength=points.row_count) == 0)
    selection.report(unplaced, "no position", "Check the geometries, or X_FIELD and Y_FIELD.")
    values = points.numbers(field)
    selection.require(
        values, f'no number in "{field}"', "Choose a FIELD that holds numbers.", field
    )
    own_noise = _own_noise(noise_field, arguments, selection) if noise_field else None

    distance = arguments.choice("DISTANCE", DISTANCES)
    x, y = points.x[selection.kept], points.y[selection.kept]
    frame = choose_frame(x, y, points.crs, distance, arguments.reproject, monitor)
    positions = frame.place(points.x, points.y, points.crs)
    selection.require(positions.sum(axis=1), "a position off the Earth", "Check INPUT_CRS.")

    mean_inputs.compare_crs(points.crs)
    measured = [points.numbers(name) for name in covariate_fields]
    places = mean_inputs.at(Operator(positions), points.x, points.y, points.crs, measured)
    for label, column in mean_inputs.columns(places):
        remedy = "Check that it covers the observations, and the CRS of both."
        selection.require(column, f"no value of {label}", remedy)

    used = np.flatnonzero(selection.kept)
    monitor.info(f'Using {len(used):,} observations of "{field}".')
    everything = Observations(
        places,
        values,
        own_noise,
        field,
        mean_inputs.background_name,
        mean_inputs.covariate_names,
        points.rows,
    )
    return Survey(everything.take(used), table, points, used, frame, mean_inputs)


def _own_noise(name: str, arguments: Arguments, selection: _Selection) -> Array:
    points = selection.points
    noise = points.numbers(name)
    negative = selection.kept & (noise < 0)
    if negative.any():
        first = int(np.argmax(negative))
        raise InterpolationError(
            f'NOISE_FIELD "{name}" is {noise[first]:g} in row {points.rows[first] + 1}. '
            "A standard deviation is zero or more; correct the row, or empty it."
        )
    if arguments["NOISE"] is not None:
        return np.nan_to_num(noise)
    remedy = "Choose a NOISE_FIELD that holds numbers, or give NOISE."
    selection.require(noise, f'no number in "{name}"', remedy, name)
    return noise

"""The places at which to estimate."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...engine.arrays import Array
from ...engine.errors import InterpolationError
from ...engine.monitor import Monitor
from ...engine.operators import Operator
from ...engine.places import Places
from ...layers.points import Locator, Points, read_points
from ...layers.reprojection import crs_name
from ...layers.table import Table
from ..arguments import Arguments
from . import definitions as declare
from .definitions import tr
from .observations import Survey


def definitions() -> list[Any]:
    usual = tr(
        "For a table. Empty: the column that the observations use, or one with a usual name."
    )
    return [
        declare.table(
            "TARGETS",
            tr("Places to estimate"),
            tr(
                "A point layer, or a table with coordinate columns. A multipoint gets the average "
                "over its points. Fields named as in COVARIATE_FIELDS are used in place of the rasters."
            ),
        ),
        declare.field(
            "TARGETS_X_FIELD", tr("X or longitude column of the places"), usual, of="TARGETS"
        ),
        declare.field(
            "TARGETS_Y_FIELD", tr("Y or latitude column of the places"), usual, of="TARGETS"
        ),
        declare.crs(
            "TARGETS_CRS",
            tr("CRS of the places"),
            tr(
                "Replaces the layer's CRS. Empty: columns named like lon and lat are EPSG:4326, and "
                "others are in the CRS of the observations."
            ),
        ),
    ]


@dataclass(frozen=True)
class Targets:
    table: Table
    points: Points
    places: Places
    rows: Array  # of each place

    def by_row(self, values: Array) -> Array:
        column = np.full(self.points.row_count, np.nan)
        column[self.rows] = values
        return column


def read_targets(arguments: Arguments, survey: Survey, monitor: Monitor) -> Targets:
    table: Table = arguments["TARGETS"]
    inputs = survey.mean_inputs
    fields = [table.find(name) for name in inputs.fields]
    for wanted, found in zip(inputs.fields, fields):
        if found:
            monitor.info(f'At the targets, the covariate comes from their own field "{found}".')
        elif not inputs.rasters:
            raise InterpolationError(
                f'TARGETS has no field "{wanted}", which COVARIATE_FIELDS names. Add it, or give '
                "its raster in COVARIATES."
            )
    points = read_points(table, _locator(arguments, table), list(filter(None, fields)), monitor)
    points = _with_crs(points, survey, monitor)
    rows, starts, sizes = np.unique(points.rows, return_index=True, return_counts=True)
    sums = (np.repeat(1 / sizes, sizes), starts) if len(rows) < len(points.rows) else None
    operator = Operator(survey.frame.place(points.x, points.y, points.crs), sums)
    measured = [points.numbers(name) if name else None for name in fields]
    places = inputs.at(operator, points.x, points.y, points.crs, measured)
    lacking = points.row_count - int(places.known().sum())
    if points.row_count == 0:
        monitor.warn(
            "TARGETS has no rows, so the output is empty. Check its selection and its filter."
        )
    elif lacking:
        needs = " or ".join(["a position", *(label for label, _ in inputs.columns(places))])
        message = f"{lacking:,} of {points.row_count:,} TARGETS lack {needs}"
        if lacking == points.row_count:
            raise InterpolationError(f"{message}. Check their coordinates and their CRS.")
        monitor.warn(f"{message}, so their results are empty.")
    return Targets(table, points, places, rows)


def _locator(arguments: Arguments, table: Table) -> Locator:
    names = ("TARGETS_X_FIELD", "TARGETS_Y_FIELD", "TARGETS_CRS")
    axes = arguments[names[0]], arguments[names[1]]
    shared = arguments["X_FIELD"], arguments["Y_FIELD"]
    if (
        not any(axes)
        and not table.has_geometry
        and all(name and table.find(name) for name in shared)
    ):
        axes = shared
    return Locator(*axes, arguments.crs(names[2]), names, arguments.crs("INPUT_CRS"))


def _with_crs(points: Points, survey: Survey, monitor: Monitor) -> Points:
    own = survey.points.crs
    if points.crs.isValid() and not own.isValid():
        monitor.warn(
            f"INPUT has no CRS, so it is taken to share the coordinates of TARGETS ({crs_name(points.crs)})."
        )
    return points if points.crs.isValid() else replace(points, crs=own)

"""The places at which to estimate."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..engine.covariance.families import FAMILIES
from ..engine.model.model import Model
from ..engine.solvers.patches import MOST_IN_AN_AVERAGE
from ..engine.space.operators import Operator
from ..engine.space.places import Places
from ..engine.space.quadrature import Shape
from ..engine.space.supports import supports_of
from ..engine.support.arrays import Array
from ..engine.support.errors import InterpolationError
from ..engine.support.monitor import Monitor
from ..layers.spatial.reprojection import crs_name
from ..layers.tables.points import Locator, read_points
from ..layers.tables.table import Table
from ..parameters import definitions as declare
from ..parameters.arguments import Arguments
from ..parameters.definitions import tr
from .survey import Survey

_MOST_NODES = 10_000
# So many quadrature points to each observation keep the error of an average within half a percent.
_NODES_A_SITE = 40


def definitions() -> list[Any]:
    usual = tr(
        "For a table. Empty: the column that the observations use, or one with a usual name."
    )
    return [
        declare.table(
            "TARGETS",
            tr("Places to estimate"),
            tr(
                "Points, a table with coordinate columns, or lines, polygons and multipoints to average "
                "over. Fields named as in COVARIATE_FIELDS are used in place of the rasters."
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


class Targets:
    def __init__(self, arguments: Arguments, survey: Survey, monitor: Monitor) -> None:
        self.table: Table = arguments["TARGETS"]
        self._survey, inputs = survey, survey.inputs
        sources = [(name, "COVARIATE_FIELDS", inputs.rasters) for name in inputs.fields]
        if inputs.local.elevation_field:
            sources.append(
                (inputs.local.elevation_field, "ELEVATION_FIELD", arguments["ELEVATION"])
            )
        self._fields: dict[str, str] = {}
        for wanted, parameter, rasters in sources:
            if found := self.table.find(wanted):
                self._fields[wanted] = found
                monitor.info(f'At the targets, {parameter} comes from their own field "{found}".')
            elif not rasters:
                raise InterpolationError(
                    f'TARGETS has no field "{wanted}", which {parameter} names. Add it, or give its raster.'
                )
        points = read_points(
            self.table, _locator(arguments, self.table), list(self._fields.values()), monitor
        )
        if points.crs.isValid() and not survey.points.crs.isValid():
            monitor.warn(
                "INPUT has no CRS, so it is taken to share the coordinates of TARGETS "
                f"({crs_name(points.crs)})."
            )
        self.points = points if points.crs.isValid() else replace(points, crs=survey.points.crs)
        self.rows, self._parts = np.unique(points.rows, return_counts=True)
        self.are_averages = bool(points.shapes) or len(self.rows) < len(points.rows)
        self._sites = inputs.local.columns.position(survey.observations.places.operator.centres())
        self._sites = self._sites[np.argsort(self._sites[:, 0])]

    def _reach(self, vertices: Array) -> tuple[int, float]:
        """How many sites lie in the box around some vertices, and the size of that box."""
        x, y = np.concatenate([vertices, vertices.mean(axis=0, keepdims=True)]).T
        placed = self._survey.frame.place(x, y, self.points.crs)
        if not np.isfinite(placed).all():
            return 0, 0.0
        low, high = placed.min(axis=0), placed.max(axis=0)
        near = self._sites[slice(*np.searchsorted(self._sites[:, 0], [low[0], high[0]]))]
        return int(((near >= low) & (near <= high)).all(axis=1).sum()), float(
            np.linalg.norm(high - low)
        )

    def require_few_sites_each(self) -> None:
        """For the patch solver."""
        points = self.points
        ends = np.cumsum(self._parts)
        for row, start, end in zip(self.rows, ends - self._parts, ends):
            if end - start > 1 or start in points.shapes:
                held, _ = self._reach(np.column_stack(points.outline(slice(start, end))))
                if held > MOST_IN_AN_AVERAGE:
                    raise InterpolationError(
                        f"Row {row + 1} of TARGETS spans {held:,} observations; with patches the "
                        "limit for one "
                        f"average is {MOST_IN_AN_AVERAGE:,}. Split it, or thin the observations."
                    )

    def places(self, model: Model, monitor: Monitor) -> Places:
        points, inputs = self.points, self._survey.inputs
        scale = min(
            min(part.length, part.across) * FAMILIES[part.family].half_distance
            for part in model.components
        )
        least, coarse = (400 if len(points.shapes) <= 300 else 64), []

        def nodes_for(shape: Shape) -> int:
            held, size = self._reach(shape.vertices)
            across = 3 * size / scale
            if not shape.is_area:
                return int(
                    np.clip(max(2 * across, _NODES_A_SITE * np.sqrt(held)), least // 4, _MOST_NODES)
                )
            coarse.append(across**2 / 2 > 9 * _MOST_NODES or held > _MOST_NODES / 10)
            return int(np.clip(max(across**2 / 2, _NODES_A_SITE * held), least, _MOST_NODES))

        found = supports_of(points, self._survey.frame, nodes_for, monitor)
        if any(coarse):
            monitor.warn(
                f"{sum(coarse):,} TARGETS are so large beside the correlation length or the spacing of the "
                "sites that their errors may be overstated by some percent."
            )
        operator, sizes = found.operator, found.operator.sizes()
        measured = {
            name: np.repeat(points.numbers(own), sizes) for name, own in self._fields.items()
        }
        if len(self.rows) < len(points.rows):
            weights = operator.weights() / np.repeat(np.repeat(self._parts, self._parts), sizes)
            operator = Operator.of(
                operator.points,
                weights,
                np.add.reduceat(sizes, np.cumsum(self._parts) - self._parts),
            )
        places = inputs.at(operator, found.x, found.y, points.crs, measured)
        self._report_lacking(places, monitor)
        return places

    def _report_lacking(self, places: Places, monitor: Monitor) -> None:
        total = self.points.row_count
        lacking = total - int(places.known().sum())
        if total == 0:
            monitor.warn(
                "TARGETS has no rows, so the output is empty. Check its selection and its filter."
            )
        elif lacking:
            inputs = self._survey.inputs
            position = "a position" + " outside the BARRIERS" * bool(inputs.local.barriers)
            needs = " or ".join([position, *(label for label, _ in inputs.columns(places))])
            message = (
                f"{lacking:,} of {total:,} TARGETS lack {needs}"
                + ", in whole or in part" * self.are_averages
            )
            if lacking == total:
                raise InterpolationError(f"{message}. Check their coordinates and their CRS.")
            monitor.warn(f"{message}, so their results are empty.")

    def by_row(self, values: Array) -> Array:
        column = np.full(self.points.row_count, np.nan)
        column[self.rows] = values
        return column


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

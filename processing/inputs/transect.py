"""The line of a section, as evenly spaced places with their distance along it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..engine.space import MeasuredPath, neighbour_tree
from ..engine.support import Array, InterpolationError, Monitor
from ..layers.spatial.reprojection import Crs
from ..parameters import definitions as declare
from ..parameters.arguments import Arguments
from .survey import Survey

_USUAL_STEPS = 300
MOST_STEPS = 20_000


def definitions() -> list[Any]:
    return [
        declare.lines(
            "LINE",
            "Line of the section",
            "A layer with one line, or with one selected; or text such as LINESTRING(0 0, 9 9), in the "
            "CRS of the observations. Give this, or START and END.",
        ),
        declare.point("START", "Or its start", "Click it on the canvas.", needed=False),
        declare.point("END", "And its end", "Click it on the canvas.", needed=False),
        declare.number(
            "STEP",
            "Distance between estimates along the line (m)",
            f"Empty: {_USUAL_STEPS} equal steps.",
        ),
    ]


@dataclass(frozen=True)
class Transect:
    x: Array
    y: Array
    crs: Crs
    positions: Array  # in the analysis's geometry
    distances: Array

    @classmethod
    def read(cls, arguments: Arguments, survey: Survey, monitor: Monitor) -> Transect:
        vertices, crs = _vertices(arguments, survey.points.crs, monitor)
        place = partial(survey.inputs.frame.place, crs=crs)
        path = MeasuredPath.through(vertices, place)
        if not path.length > 0:
            raise InterpolationError(
                "The LINE has no length on the Earth. Check its ends and its CRS."
            )
        step = arguments.positive("STEP") or path.length / _USUAL_STEPS
        if path.length / step > MOST_STEPS:
            raise InterpolationError(
                f"STEP makes over {MOST_STEPS:,} steps, which is the limit. It is in metres."
            )
        stops = path.every(step)
        return cls(stops.x, stops.y, crs, place(stops.x, stops.y), stops.distances)

    def beside(self, positions: Array, width: float) -> tuple[Array, Array]:
        """Return the indexes of the positions within `width` of the line, and their distance along it."""
        gaps, nearest = neighbour_tree(self.positions).query(positions, distance_upper_bound=width)
        near = np.flatnonzero(np.isfinite(gaps))
        return near, self.distances[nearest[near]]


def _vertices(arguments: Arguments, own: Crs, monitor: Monitor) -> tuple[Array, Crs]:
    if (table := arguments["LINE"]) is None:
        for name in ("START", "END"):
            arguments.require(name, "without LINE")
        ends = [
            np.ravel(arguments.reproject(np.array([x]), np.array([y]), crs, own))
            for x, y, crs in (arguments["START"], arguments["END"])
        ]
        if own.isGeographic():
            ends[1][0] -= 360 * np.round((ends[1][0] - ends[0][0]) / 360)
        return np.array(ends), own
    arguments.refuse(("START", "END"), "beside LINE")
    paths = [
        part[0] for shape in table.shapes(monitor) if not shape.is_area for part in shape.parts
    ]
    if not paths or any((a[-1] != b[0]).any() for a, b in zip(paths, paths[1:])):
        raise InterpolationError(
            f"LINE holds {len(paths) or 'no'} separate lines. Give a layer with one, or select one and tick "
            "Selected features only."
        )
    return np.concatenate(paths), table.crs if table.crs.isValid() and own.isValid() else own

"""The parameters of statistics that vary in space."""

from __future__ import annotations

from typing import Any

from . import definitions as declare


def definitions() -> list[Any]:
    return [
        declare.raster(
            "LENGTH_RASTER",
            "Correlation length, as a raster (m)",
            "The length at each place, in metres, in place of LENGTH. It should change "
            "little over one length.",
        ),
        declare.raster(
            "SIGNAL_RASTER",
            "Signal, as a raster",
            "The standard deviation at each place, in place of SIGNAL and in its unit.",
        ),
        declare.raster(
            "ELEVATION",
            "Elevation, to separate valleys from summits",
            "A difference in height then counts as distance. For a field that also falls with height, "
            "give the same raster in COVARIATES.",
        ),
        declare.field(
            "ELEVATION_FIELD",
            "Elevation as measured at the sites",
            "In the unit of ELEVATION, which serves where this is empty.",
        ),
        declare.number(
            "ELEVATION_SCALE",
            "Difference in elevation that counts as one length",
            "In the unit of ELEVATION. Empty: fitted.",
        ),
        declare.shapes(
            "BARRIERS",
            "Barriers",
            "Polygons such as land, or lines such as faults, that correlation must go around. Cells "
            "inside the polygons are no-data, and observations there are left out.",
        ),
    ]

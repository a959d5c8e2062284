"""The mean of the field: first guess, trend and covariates."""

from __future__ import annotations

from typing import Any

from . import definitions as declare
from .definitions import tr


def definitions() -> list[Any]:
    return [
        declare.raster(
            "BACKGROUND",
            tr("First guess"),
            tr(
                "A raster, such as a forecast or a climatology, that the observations correct. "
                "Any CRS and resolution; band 1 is sampled bilinearly."
            ),
            basic=True,
        ),
        declare.number(
            "BACKGROUND_VALUE",
            tr("First guess as one number"),
            tr("A known mean, in the field's unit. Give this or BACKGROUND."),
            signed=True,
        ),
        declare.choice(
            "TREND",
            tr("Trend"),
            tr(
                "A polynomial that is estimated on top of the first guess. Its uncertainty is part "
                "of the error. Automatic: none with a first guess, else constant."
            ),
            [tr("Automatic"), tr("None"), tr("Constant"), tr("Linear"), tr("Quadratic")],
        ),
        declare.rasters(
            "COVARIATES",
            tr("Rasters that help to explain it"),
            tr("Covariates such as elevation. The trend gets a linear term in band 1 of each."),
            basic=True,
        ),
        declare.field(
            "COVARIATE_FIELDS",
            tr("Covariates as measured at the sites"),
            tr(
                "One field for each of COVARIATES, in the same order, such as a station's true "
                "height. Where a field is empty, its raster is used."
            ),
            several=True,
        ),
        declare.choice(
            "TRANSFORM",
            tr("Transform"),
            tr(
                "For a skewed, positive field such as rainfall or a concentration. Outputs, the first guess "
                "and NOISE_FIELD are in the field's unit; SIGNAL and NOISE in the transformed one."
            ),
            [tr("None"), tr("Logarithm"), tr("Square root"), tr("Box-Cox, fitted")],
        ),
    ]

"""The ground and the statistics of a run that has no observations."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..engine.errors import InterpolationError
from ..engine.geometry import Sphere
from ..engine.grid import Block
from ..engine.model import Component, Model
from ..engine.monitor import Monitor
from ..engine.settings import Settings
from ..engine.transform import POWERS
from ..layers.frame import Frame, choose_frame
from ..layers.reprojection import Crs
from .arguments import Arguments
from .parameters.grid import Canvas, Cover, read_canvas
from .parameters.mean import MeanInputs
from .survey import DISTANCES

_OF_OBSERVATIONS = (
    "FIELD", "X_FIELD", "Y_FIELD", "INPUT_CRS", "NOISE_FIELD", "NOISE_GROUP_FIELD", "NOISE_LENGTH",
    "NOISE_CORRELATION", "REJECT", "AVERAGES", "AVERAGES_FIELD", "AVERAGES_NOISE", "COVARIATES",
    "COVARIATE_FIELDS", "SCHEDULER",
)  # fmt: skip


@dataclass(frozen=True)
class Ground:
    canvas: Canvas
    frame: Frame
    mean_inputs: MeanInputs
    model: Model


def require_statistics(settings: Settings, names: tuple[str, ...], because: str) -> None:
    given = {
        "COVARIANCE": settings.family,
        "LENGTH": settings.length,
        "SIGNAL": settings.signal,
        "NOISE": settings.noise,
    }
    if settings.anisotropic:
        given.update(MINOR_LENGTH=settings.minor_length, BEARING=settings.bearing)
        names += ("MINOR_LENGTH", "BEARING")
    missing = [name for name in names if given[name] is None]
    if missing and settings.model is None:
        raise InterpolationError(
            f"Without {because} nothing can be fitted. Give {', '.join(missing)}, or a MODEL."
        )


def read_ground(arguments: Arguments, settings: Settings, monitor: Monitor) -> Ground:
    arguments.refuse(_OF_OBSERVATIONS, "without INPUT")
    if (
        settings.trend not in (None, "none")
        or settings.solver == "patches"
        or settings.transform == "box-cox"
    ):
        raise InterpolationError(
            "Without INPUT there is no TREND to estimate, no Box-Cox TRANSFORM to fit and no use for the "
            "patch SOLVER. Leave those at their defaults."
        )
    require_statistics(settings, ("COVARIANCE", "LENGTH", "SIGNAL"), "INPUT")
    if not (arguments["EXTENT"] or arguments["TEMPLATE"] or arguments["MASK"]):
        raise InterpolationError(
            "Without INPUT, the area is unknown. Give EXTENT, MASK or TEMPLATE."
        )
    layers = [
        arguments[name]
        for name in ("TEMPLATE", "MASK", "CANDIDATES", "BACKGROUND")
        if arguments[name]
    ]
    named = [
        arguments.crs("TARGET_CRS"),
        *(arguments["EXTENT"] or ())[1:],
        *(layer.crs for layer in layers),
    ]
    crs = next((each for each in named if each.isValid()), Crs())
    canvas = read_canvas(arguments, Cover(crs, np.zeros(0), np.zeros(0), 0), settings, monitor)
    coarse = canvas.grid.coarsened(30)
    x, y = coarse.centres(Block(0, 0, coarse.rows, coarse.columns))
    frame = choose_frame(
        x, y, canvas.crs, arguments.choice("DISTANCE", DISTANCES), arguments.reproject, monitor
    )
    inputs = MeanInputs(arguments, monitor)
    inputs.compare_crs(canvas.crs)
    model = _model(settings, frame, inputs)
    monitor.info(f"Statistics: {model.describe()}.")
    return Ground(canvas, frame, inputs, model)


def _model(settings: Settings, frame: Frame, inputs: MeanInputs) -> Model:
    saved, power = settings.model, POWERS.get(settings.transform or "")
    if inputs.background and settings.background_value is not None:
        raise InterpolationError(
            "BACKGROUND and BACKGROUND_VALUE are both given. Keep one first guess."
        )
    background = inputs.background_name or settings.background_value
    if saved is None:
        bearing = (settings.bearing or 0.0) % 180
        parts = Component(
            settings.family or "",
            settings.length or 0,
            settings.signal or 0,
            settings.minor_length,
            bearing,
        )
        components, noise = (parts,), settings.noise or 0.0
    else:
        if settings.transform and power != saved.power:
            raise InterpolationError(
                "The MODEL's statistics are for another TRANSFORM. Leave it at none."
            )
        power, noise = (
            saved.power,
            saved.typical_noise if settings.noise is None else settings.noise,
        )
        if background is None and not isinstance(saved.background, str):
            background = saved.background
    return Model(
        components if saved is None else settings.override(saved),
        noise,
        trend="none",
        background=background,
        spherical=isinstance(frame.geometry, Sphere),
        in_metres=frame.geometry.in_metres,
        field=saved.field if saved else "field",
        power=power,
    )

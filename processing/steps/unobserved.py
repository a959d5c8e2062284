"""The ground and the statistics of a run that has no observations."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..engine.covariance.spatial import Kernel
from ..engine.model.model import Model
from ..engine.model.specification import Settings
from ..engine.model.suitability import adapted, require_suitable
from ..engine.model.transform import POWERS
from ..engine.space.columns import modifiers_of
from ..engine.space.geometry import Sphere
from ..engine.space.grid import Block
from ..engine.space.operators import Operator
from ..engine.support.errors import InterpolationError
from ..engine.support.monitor import Monitor
from ..engine.variables.domain import kernel_of
from ..layers.spatial.frame import Frame, choose_frame
from ..layers.spatial.reprojection import Crs
from ..parameters.arguments import Arguments
from ..parameters.grid import Canvas, Cover, read_canvas
from .place_inputs import PlaceInputs
from .survey import DISTANCES

_OF_OBSERVATIONS = (
    "FIELD", "X_FIELD", "Y_FIELD", "INPUT_CRS", "NOISE_FIELD", "NOISE_GROUP_FIELD", "NOISE_LENGTH",
    "NOISE_CORRELATION", "REJECT", "AVERAGES", "AVERAGES_FIELD", "AVERAGES_NOISE", "COVARIATES",
    "COVARIATE_FIELDS", "ELEVATION_FIELD", "SCHEDULER",
)  # fmt: skip


@dataclass(frozen=True)
class Ground:
    canvas: Canvas
    frame: Frame
    inputs: PlaceInputs
    model: Model

    @property
    def kernel(self) -> Kernel:
        return kernel_of(self.model.components, self.frame.geometry, self.inputs.local.columns)


def require_statistics(
    arguments: Arguments, settings: Settings, names: tuple[str, ...], because: str
) -> None:
    names += ("MINOR_LENGTH", "BEARING") * settings.anisotropic
    names += ("ELEVATION_SCALE",) * bool(arguments["ELEVATION"])
    missing = [
        name for name in names if arguments[name] is None and not arguments[f"{name}_RASTER"]
    ]
    missing += ["COVARIANCE"] * (settings.family is None)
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
    require_statistics(arguments, settings, ("LENGTH", "SIGNAL"), "INPUT")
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
    inputs = PlaceInputs(arguments, frame, canvas.crs, monitor)
    points = frame.place(x, y, canvas.crs)
    inputs.local.calibrate(inputs.at(Operator(points), x, y, canvas.crs))
    model = _model(inputs.local.fixing(settings), frame, inputs, monitor)
    if inputs.local.barriers:
        inputs.local.route(points[np.isfinite(points.sum(axis=1))], model, monitor)
    monitor.info(f"Statistics: {model.describe()}.")
    return Ground(canvas, frame, inputs, model)


def _model(settings: Settings, frame: Frame, inputs: PlaceInputs, monitor: Monitor) -> Model:
    saved, power = settings.model, POWERS.get(settings.transform or "")
    if inputs.background and settings.background_value is not None:
        raise InterpolationError(
            "BACKGROUND and BACKGROUND_VALUE are both given. Keep one first guess."
        )
    columns = inputs.local.columns
    require_suitable(settings, columns, frame.geometry)
    background = inputs.background_name or settings.background_value
    if saved is None:
        noise = settings.noise or 0.0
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
        adapted(saved, settings, columns, frame.geometry, monitor)
        if saved
        else (settings.component(columns),),
        noise,
        trend="none",
        background=background,
        spherical=isinstance(frame.geometry, Sphere),
        length_unit=frame.geometry.unit,
        field=saved.field if saved else "field",
        power=power,
        modifiers=modifiers_of(columns),
    )

"""The covariance, and the settings that the engine takes."""

from __future__ import annotations

from typing import Any

from ..engine.covariance.families import FAMILIES
from ..engine.model.mean import DEGREES
from ..engine.model.model_file import load_model
from ..engine.model.specification import SOLVERS, Settings
from ..engine.model.transform import POWERS
from . import definitions as declare
from .arguments import Arguments
from .definitions import tr

MODEL_FILTER = "JSON files (*.json)"


def definitions() -> list[Any]:
    return [
        declare.choice(
            "COVARIANCE",
            tr("Covariance family"),
            tr(
                "How correlation falls with r = distance / LENGTH. Gaussian: exp(−r²), very "
                "smooth. Exponential: exp(−r), rough. Matérn 3/2: (1 + r) exp(−r). Matérn 5/2: "
                "(1 + r + r²/3) exp(−r). Spherical: rough, and zero from r = 1."
            ),
            [
                tr("Automatic"),
                tr("Gaussian"),
                tr("Exponential"),
                tr("Matérn 3/2"),
                tr("Matérn 5/2"),
                tr("Spherical"),
            ],
        ),
        declare.number(
            "LENGTH",
            tr("Correlation length (m)"),
            tr("In metres in every CRS; in the layer's own units if it has no CRS. Empty: fitted."),
        ),
        declare.number(
            "SIGNAL",
            tr("Signal"),
            tr(
                "The standard deviation of the field about its mean, in the field's unit. Empty: fitted."
            ),
        ),
        declare.number(
            "MINOR_LENGTH",
            tr("Correlation length across the bearing (m)"),
            tr("For anisotropy, in metres. Empty with BEARING given: fitted."),
        ),
        declare.number(
            "BEARING",
            tr("Bearing of the correlation length (°)"),
            tr(
                "For anisotropy: the direction of LENGTH in degrees clockwise from north, which is "
                "grid north with planar distance. Empty with MINOR_LENGTH given: fitted."
            ),
            signed=True,
        ),
        declare.input_file(
            "MODEL",
            tr("Saved model"),
            tr(
                "Statistics saved as OUTPUT_MODEL, used instead of a fit. Parameters given beside it win."
            ),
            MODEL_FILTER,
        ),
        declare.choice(
            "DISTANCE",
            tr("Distance"),
            tr(
                "Automatic: the sphere for longitude and latitude, and for projections that "
                "distort distances among the observations by over 1 %; else planar."
            ),
            [tr("Automatic"), tr("Planar"), tr("Sphere")],
        ),
        declare.choice(
            "SOLVER",
            tr("Solver"),
            tr(
                "Global is exact, for up to 15,000 sites. Patches blend local solutions, for any "
                "number. Automatic: global up to 3,000 sites."
            ),
            [tr("Automatic"), tr("Global"), tr("Patches")],
        ),
        declare.text(
            "SCHEDULER",
            tr("Dask scheduler"),
            tr(
                "An address such as tcp://host:8786, whose workers solve the patches. Empty: this machine."
            ),
        ),
    ]


def read_settings(arguments: Arguments) -> Settings:
    offered = [each.name() for each in arguments._algorithm.parameterDefinitions()]
    return Settings(
        family=arguments.choice("COVARIANCE", FAMILIES),
        length=arguments["LENGTH"],
        signal=arguments["SIGNAL"],
        noise=arguments["NOISE"],
        minor_length=arguments["MINOR_LENGTH"],
        bearing=arguments["BEARING"],
        trend=arguments.choice("TREND", DEGREES),
        background_value=arguments["BACKGROUND_VALUE"],
        model=load_model(arguments["MODEL"]) if arguments["MODEL"] else None,
        solver=arguments.choice("SOLVER", SOLVERS),
        scheduler=arguments["SCHEDULER"],
        transform=arguments.choice("TRANSFORM", POWERS),
        reject=arguments["REJECT"],
        noise_correlation=arguments["NOISE_CORRELATION"],
        noise_length=arguments["NOISE_LENGTH"],
        time_scale=arguments["TIME_SCALE"],
        depth_scale=arguments["DEPTH_SCALE"],
        elevation_scale=arguments["ELEVATION_SCALE"],
        lacking=tuple(name for name in ("TRANSFORM", "COVARIATES") if name not in offered),
    )

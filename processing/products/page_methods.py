"""The methods of a printed page, in a few lines, from what a raster's metadata say of its making."""

from __future__ import annotations

import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from ..engine.model import Model, load_model
from ..engine.support import InterpolationError
from ..layers.rasters.raster_input import RasterInput

_TRENDS = {"constant": "an estimated constant", "none": ""}


@dataclass(frozen=True)
class RasterHistory:
    """The model and the parameters of the run that made a raster."""

    model: Model | None = None
    parameters: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, raster: RasterInput) -> RasterHistory:
        """Read it from the raster's metadata. It is empty for a raster that this plugin did not make."""
        tags = {key.removeprefix("NC_GLOBAL#"): text for key, text in raster.metadata().items()}
        try:
            given = {str(k): str(v) for k, v in dict(json.loads(tags["OI_PARAMETERS"])).items()}
            with TemporaryDirectory() as folder:
                file = Path(folder, "model.json")
                file.write_text(tags["OI_MODEL"], encoding="utf-8")
                model = load_model(file)
        except (KeyError, TypeError, ValueError, InterpolationError):
            return cls()
        return cls(model.model, given)

    def methods(self, source: str, has_error: bool) -> str:
        model = self.model
        given = self.parameters
        if model is None:
            return f'Source: "{source}". The file does not say how it was made.'
        origin = f' of "{model.field}"' if model.field else ""
        origin += f' from "{given["INPUT"]}"' if "INPUT" in given else ""
        trend = str(model.mean.trend)
        mean = [
            "a first guess" if model.mean.background is not None else "",
            _TRENDS.get(trend, f"an estimated {trend} trend"),
            *(f'a regression on "{each}"' for each in model.mean.covariates),
        ]
        first = f"Method: optimal interpolation (kriging){origin}."
        first += f" The mean is {' plus '.join(filter(None, mean)) or 'zero'}."
        if "REJECT" in given:
            first += (
                f" Observations over {given['REJECT'].removesuffix('.0')} standard deviations "
                "from what their neighbours predict were left out."
            )
        scale = "" if model.power is None else " of the transformed values"
        lines = [
            " ".join([first, *replace(model, local_error=None).describe_choices()]),
            f"Statistics{scale}: {model.describe()}. As a variogram: {model.describe_variogram()}.",
        ]
        if has_error:
            is_sample = given.get("SUPPORT", "0").startswith(("1", "a single sample"))
            subject = "a single sample, nugget included," if is_sample else "the true field"
            lines.append(
                f"The error is one standard deviation: {subject} is expected to lie within one "
                "error of the map at about two places in three."
            )
            if model.local_error:
                lines[-1] += " It is scaled by how well nearby observations are predicted."
        return "\n".join(lines)

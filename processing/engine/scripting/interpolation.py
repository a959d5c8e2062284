"""The public Python interface: the engine for scripts, without QGIS."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..diagnostics.rejection import analyse
from ..model.model import Model
from ..model.specification import Settings
from ..posterior.estimate import Estimate
from ..space.geometry import Geometry, Plane, Sphere
from ..space.grid import blocks
from ..space.operators import Operator
from ..space.places import Observations, Places
from ..support.arrays import Array
from ..support.errors import InterpolationError
from ..support.monitor import Monitor
from ..support.wording import counted

_MONITOR = Monitor(
    info=logging.getLogger("optimal_interpolation").info,
    warn=lambda message: warnings.warn(message, stacklevel=2),
)


class Interpolation:
    """The optimal interpolation of `values` observed at `x`, `y`.

    Keywords mean what the algorithms' parameters of the same name do, and statistics left as None
    are fitted. With `lonlat`, coordinates are degrees and lengths metres; otherwise lengths are in
    the coordinates' unit. `noise` and `background` are one number or one for each observation, and
    `covariates` is a sequence of arrays. Observations with a NaN are left out, with a warning.
    """

    def __init__(
        self,
        x: Any,
        y: Any,
        values: Any,
        *,
        lonlat: bool = False,
        covariance: str | None = None,
        length: float | None = None,
        signal: float | None = None,
        noise: Any = None,
        minor_length: float | None = None,
        bearing: float | None = None,
        trend: str | None = None,
        background: Any = None,
        covariates: Sequence[Any] = (),
        model: Model | None = None,
        solver: str | None = None,
        scheduler: str | None = None,
        transform: str | None = None,
        reject: float | None = None,
    ) -> None:
        if not (model is None or isinstance(model, Model)):
            raise InterpolationError("model must be a Model. For a file, give load_model(path).")
        shape = _numbers("values", values).shape
        x, y, values = (_spread(*pair, shape) for pair in (("x", x), ("y", y), ("values", values)))
        own_noise = _spread("noise", noise, shape) if np.ndim(noise) else None
        if own_noise is not None and (own_noise < 0).any():
            raise InterpolationError("noise holds negative values; give standard deviations.")
        located = np.isfinite(x + y)
        if lonlat and (np.abs(y[located]) > 90).any():
            raise InterpolationError("y holds latitudes beyond 90°. Are x and y swapped?")
        geometry = Sphere.around(x[located], y[located]) if lonlat and located.any() else Plane()
        self._varying_background = np.ndim(background) > 0
        self._covariate_count = len(covariates)
        level = None if self._varying_background else _number("background", background)
        first_guess = background if self._varying_background else None
        places = self._places(geometry, x, y, first_guess, covariates, shape)
        names = tuple(f"covariate {number + 1}" for number in range(len(covariates)))
        usable = places.known() & np.isfinite(values if own_noise is None else values + own_noise)
        if not usable.all():
            _MONITOR.warn(f"Left out {counted(int((~usable).sum()), 'observation')} with a NaN.")
        observations = Observations(places, values, own_noise, covariate_names=names)
        settings = Settings(
            family=covariance,
            length=_number("length", length),
            signal=_number("signal", signal),
            noise=_number("noise", noise) if own_noise is None else None,
            minor_length=_number("minor_length", minor_length),
            bearing=_number("bearing", bearing),
            trend=trend,
            background_value=level,
            model=model,
            solver=solver,
            scheduler=scheduler,
            transform=transform,
            reject=_number("reject", reject),
        )
        self._analysis, _ = analyse(observations.take(usable), geometry, settings, _MONITOR)

    @property
    def model(self) -> Model:
        """The statistics in use, given or fitted."""
        return self._analysis.model

    def at(
        self, x: Any, y: Any, *, background: Any = None, covariates: Sequence[Any] = ()
    ) -> Estimate:
        """The estimate at points, in arrays of the shape of `x`."""
        shape = _numbers("x", x).shape
        x, y = _spread("x", x, shape), _spread("y", y, shape)
        places = self._places(self._analysis.geometry, x, y, background, covariates, shape)
        found = self._analysis.estimate(places, _MONITOR)
        return Estimate(found.latent.reshape(3, *shape), found.back)

    def on_grid(
        self, x: Any, y: Any, *, background: Any = None, covariates: Sequence[Any] = ()
    ) -> Estimate:
        """The estimate on the grid with these evenly spaced axes, in arrays of shape (y, x)."""
        x, y = _axis("x", x), _axis("y", y)
        shape = len(y), len(x)
        if background is not None:
            background = _broadcast("background", background, shape)
        covariates = [_broadcast("a covariate", each, shape) for each in covariates]
        parts = blocks(*shape)

        def windows() -> Iterator[tuple[Places, Array]]:
            for block in parts:
                east, north = np.meshgrid(x[block.area[1]], y[block.area[0]])
                places = self._places(
                    self._analysis.geometry,
                    east.ravel(),
                    north.ravel(),
                    None if background is None else background[block.area],
                    [each[block.area] for each in covariates],
                    east.shape,
                )
                yield places, np.ones(east.shape, dtype=bool)

        whole = np.empty((3, *shape))
        for found, block in zip(self._analysis.estimate_windows(windows(), _MONITOR), parts):
            whole[:, block.area[0], block.area[1]] = found.latent
        return Estimate(whole, self.model.back_transform())

    def _places(
        self,
        geometry: Geometry,
        x: Array,
        y: Array,
        background: Any,
        covariates: Sequence[Any],
        shape: tuple[int, ...],
    ) -> Places:
        if (background is not None) != self._varying_background:
            raise InterpolationError(
                "Give a background at the targets if, and only if, the observations had one each."
            )
        if len(covariates) != self._covariate_count:
            raise InterpolationError(
                f"The observations had {counted(self._covariate_count, 'covariate')}; "
                "give the same at the targets."
            )
        columns = [_spread("a covariate", each, shape) for each in covariates]
        return Places(
            Operator(geometry.place(x, y)),
            None if background is None else _spread("background", background, shape),
            np.column_stack(columns) if columns else None,
        )


def _numbers(name: str, given: Any) -> Array:
    try:
        return np.ma.filled(np.ma.asarray(given, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise InterpolationError(f"{name} must hold numbers: {error}.") from error


def _number(name: str, given: Any) -> float | None:
    return None if given is None else float(_broadcast(name, given, ()))


def _broadcast(name: str, given: Any, shape: tuple[int, ...]) -> Array:
    numbers = _numbers(name, given)
    if numbers.ndim and numbers.shape != shape:
        raise InterpolationError(f"{name} has shape {numbers.shape}; it must have shape {shape}.")
    return np.broadcast_to(numbers, shape)


def _spread(name: str, given: Any, shape: tuple[int, ...]) -> Array:
    return _broadcast(name, given, shape).flatten()


def _axis(name: str, given: Any) -> Array:
    axis = _numbers(name, given)
    steps = np.diff(axis.ravel())
    if axis.ndim != 1 or not np.allclose(steps, steps[:1], rtol=1e-6, atol=0):
        raise InterpolationError(
            f"{name} must be an evenly spaced axis. For other points, use at()."
        )
    return axis

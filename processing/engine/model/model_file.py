"""Models as versioned JSON."""

from __future__ import annotations

import json
import math
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ...layers.output.staging import staged
from ..covariance.families import FAMILIES
from ..space.columns import AXES, COUPLINGS
from ..support.errors import InterpolationError
from .mean import DEGREES
from .model import Component, Model

FORMAT = "optimal-interpolation-model"
VERSION = 2
MOST_BYTES = 1_000_000
MOST_FIELDS = 5
_MOST_COMPONENTS = 16


def model_text(model: Model) -> str:
    def stated(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        return {key: value for key, value in pairs if value is not None and value != ()}

    # The oldest version that can hold it, so that earlier releases read what they can.
    version = 2 if model.mean_factors else 1
    content = {"format": FORMAT, "version": version, **asdict(model, dict_factory=stated)}
    return json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def save_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model that `load_model` and the MODEL parameter read."""
    with staged() as stage:
        stage.path_for(path).write_text(model_text(model), encoding="utf-8")


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a model written by `save_model` or as OUTPUT_MODEL."""
    file = Path(path)
    try:
        with file.open("rb") as stream:
            raw = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise InterpolationError(
            f'The model file "{file}" cannot be read: {error.strerror}. Check its path.'
        ) from error
    remedy = "Choose a file written as OUTPUT_MODEL, or fit the model again."
    try:
        if len(raw) > MOST_BYTES:
            raise ValueError(f"it is over the limit of {MOST_BYTES // 10**6} MB")
        content = json.loads(raw)
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise ValueError(f'it lacks "format": "{FORMAT}"')
        version = _entry(
            content, "version", lambda v: type(v) is int and v >= 1, "a version number"
        )
        if version <= VERSION:
            return _model(content)
    except (ValueError, RecursionError, OverflowError) as error:
        raise InterpolationError(
            f'The model file "{file}" is damaged or is not a model: {error}. {remedy}'
        ) from error
    raise InterpolationError(
        f'The model file "{file}" has format version {version}, from a newer release; this one '
        f"reads up to version {VERSION}. Update the plugin."
    )


def _entry(content: Any, key: str, valid: Callable[[Any], bool], wanted: str, *default: Any) -> Any:
    if not isinstance(content, dict) or (key not in content and not default):
        raise ValueError(f'"{key}" is missing')
    value = content.get(key, *default)
    if not valid(value):
        raise ValueError(f'"{key}" is {json.dumps(value)[:40]}, not {wanted}')
    return value


def _finite(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value) and abs(value) < 1e100


def _positive(value: Any) -> bool:
    return _finite(value) and value > 1e-100


def _not_negative(value: Any) -> bool:
    return _finite(value) and value >= 0


def _text(value: Any) -> bool:
    return isinstance(value, str)


def _choice(content: Any, key: str, choices: Any, *default: str) -> Any:
    wanted = "one of " + ", ".join(choices)
    return _entry(content, key, lambda v: _text(v) and v in choices, wanted, *default)


def _list(
    content: Any, key: str, valid: Callable[[Any], bool], wanted: str, count: int | None = None
) -> Any:
    def whole(items: Any) -> bool:
        return isinstance(items, list) and count in (None, len(items)) and all(map(valid, items))

    return tuple(
        _entry(content, key, whole, f"a list of {'' if count is None else f'{count} '}{wanted}", [])
    )


def _optional(content: Any, key: str) -> Any:
    return _entry(content, key, lambda v: v is None or _positive(v), "a number above zero", None)


def _share(content: Any, key: str) -> Any:
    return _entry(
        content, key, lambda v: v is None or (_finite(v) and 0 <= v <= 1), "from 0 to 1", None
    )


def _correlations(content: Any, count: int) -> tuple[tuple[float, ...], ...]:
    def is_row(row: Any) -> bool:
        return isinstance(row, list) and len(row) == count and all(map(_finite, row))

    rows = _list(content, "correlations", is_row, "rows of numbers", count)
    matrix = np.array(rows, float)
    if count and not (
        np.allclose(matrix, matrix.T)
        and np.allclose(matrix.diagonal(), 1)
        and np.linalg.eigvalsh(matrix)[0] > -1e-9
    ):
        raise ValueError('"correlations" is not a correlation matrix')
    return tuple(map(tuple, rows))


def _component(content: Any, fields: int) -> Component:
    above_zero = "a number above zero"
    return Component(
        _choice(content, "family", FAMILIES),
        _entry(content, "length", _positive, above_zero),
        _entry(content, "signal", _positive, above_zero),
        _optional(content, "minor_length"),
        _entry(content, "bearing", _finite, "a number", 0.0),
        **{f"{axis}_scale": _optional(content, f"{axis}_scale") for axis in AXES},
        divergent_share=_share(content, "divergent_share"),
        ageostrophic_ratio=_share(content, "ageostrophic_ratio"),
        other_signals=_list(
            content, "other_signals", _positive, "numbers above zero", max(fields - 1, 0)
        ),
        correlations=_correlations(content, fields),
    )


def _model(content: Any) -> Model:
    def flag(key: str, default: bool) -> Any:
        return _entry(content, key, lambda v: isinstance(v, bool), "true or false", default)

    parts = _entry(
        content,
        "components",
        lambda v: isinstance(v, list) and 0 < len(v) <= _MOST_COMPONENTS,
        f"a list of 1 to {_MOST_COMPONENTS} components",
    )
    coupling = None if content.get("coupling") is None else _choice(content, "coupling", COUPLINGS)
    classes = _list(
        content,
        "classes",
        _text,
        "names",
        None if coupling == "fields" else 2 * (coupling == "geostrophic"),
    )
    if coupling == "fields" and not 2 <= len(classes) <= MOST_FIELDS:
        raise ValueError(f'"classes" must name 2 to {MOST_FIELDS} fields')
    return Model(
        components=tuple(_component(part, len(classes) * (coupling == "fields")) for part in parts),
        noise=_entry(content, "noise", _not_negative, "zero or more"),
        own_noise=_entry(
            content, "own_noise", lambda v: v is None or _not_negative(v), "zero or more", None
        ),
        trend=_choice(content, "trend", DEGREES, "constant"),
        background=_entry(
            content,
            "background",
            lambda v: v is None or _text(v) or _finite(v),
            "a number or a name",
            None,
        ),
        covariates=_list(content, "covariates", _text, "names"),
        spherical=flag("spherical", False),
        length_unit=_entry(content, "length_unit", _text, "a unit", "m"),
        field=_entry(content, "field", _text, "a name", ""),
        power=_share(content, "power"),
        noise_correlation=_share(content, "noise_correlation"),
        noise_length=_optional(content, "noise_length"),
        noise_grouped=flag("noise_grouped", False),
        coupling=coupling,
        classes=classes,
        other_noises=_list(
            content, "other_noises", _not_negative, "numbers", max(len(classes) - 1, 0)
        ),
        unobserved=_list(content, "unobserved", _text, "names"),
        modifiers=_list(content, "modifiers", _text, "names"),
        mean_factors=_list(
            content,
            "mean_factors",
            _positive,
            "numbers above zero",
            max(len(classes), 1) * ("mean_factors" in content),
        ),
    )

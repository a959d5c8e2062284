"""The names that scripts and models rely on."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Iterable, Iterator
from typing import Any


def _of_algorithm(algorithm: Any) -> Iterator[str]:
    for each in algorithm.parameterDefinitions():
        if not each.flags() & each.Flag.FlagOptional:
            yield f"{algorithm.id()} mandatory {each.name()}"
        needed = not each.flags() & each.Flag.FlagOptional and each.defaultValue() is None
        yield f"{algorithm.id()} parameter {each.name()} {each.type()}"
        if not needed:
            yield f"{algorithm.id()} default {each.name()} {each.defaultValue()}"
        for index, label in enumerate(each.options() if each.type() == "enum" else []):
            yield f"{algorithm.id()} choice {each.name()} {index} {label}"
    for each in algorithm.outputDefinitions():
        yield f"{algorithm.id()} output {each.name()} {each.type()}"


def _of_callable(name: str, function: Any) -> Iterator[str]:
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        position = "keyword" if each.kind is each.KEYWORD_ONLY else place
        state = "needed" if each.default is each.empty else f"default={each.default!r}"
        yield f"python {name} parameter {each.name} {position} {state}"


def _of_package(package: Any, attributes: dict[str, list[str]]) -> Iterator[str]:
    for name in package.__all__:
        thing = getattr(package, name)
        yield f"python {name}"
        if inspect.isfunction(thing) or name == "Interpolation":
            yield from _of_callable(name, thing)
        fields = (
            [each.name for each in dataclasses.fields(thing)]
            if dataclasses.is_dataclass(thing)
            else []
        )
        for attribute in attributes.get(name, []):
            if attribute in fields or hasattr(thing, attribute):
                yield f"python {name}.{attribute}"
            if inspect.isfunction(getattr(thing, attribute, None)):
                yield from _of_callable(f"{name}.{attribute}", getattr(thing, attribute))


# Those that docs/python.md lists; the classes' other attributes are private.
_ATTRIBUTES = {
    "Interpolation": [
        *("model", "at", "on_grid", "over", "draws", "design"),
        *("cross_validate", "verdict", "variogram", "with_values"),
    ],
    "Estimate": [
        *("value", "error", "increment", "probability", "observation_error", "to_xarray"),
        *("area", "total", "total_error"),
    ],
    "Variogram": ["bearing", "lags", "pairs", "semivariances", "model"],
    "CrossValidation": [
        "observed",
        "predicted",
        "errors",
        "scores",
        "suspect",
        "rmse",
        "crps",
        "coverage",
    ],
    "Verdict": ["grade", "explain", "suspects"],
    "Plan": ["chosen", "errors"],
    "Model": ["length", "signal", "noise", "components"],
}


def interface(algorithms: Iterable[Any], package: Any) -> set[str]:
    return {
        *(line for each in algorithms for line in _of_algorithm(each)),
        *_of_package(package, _ATTRIBUTES),
    }

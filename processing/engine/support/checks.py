"""Refusing a number or a choice that a parameter cannot take. None, for empty, always passes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .errors import InterpolationError


def require_choice(name: str, choice: str | None, choices: Iterable[Any]) -> None:
    """Raise InterpolationError, naming the parameter, unless `choice` is None or among `choices`."""
    if choice is not None and choice not in choices:
        options = ", ".join(filter(None, choices))
        raise InterpolationError(f'{name} is "{choice}"; choose from {options}.')


def require_positive(name: str, value: float | None) -> float | None:
    """Return the value if it is None, or finite and above zero. Else raise InterpolationError."""
    if value is not None and not 1e-100 < value < 1e100:
        raise InterpolationError(
            f"{name} is {value:g}; it must be above zero and finite, or empty."
        )
    return value


def require_deviation(name: str, value: float | None) -> float | None:
    """Return the value if it is None, or finite and not negative. Else raise InterpolationError."""
    if value is not None and not 0 <= value < 1e100:
        raise InterpolationError(
            f"{name} is {value:g}; it is a standard deviation, so zero or more and finite. "
            "Leave it empty to have it fitted."
        )
    return value

"""Reading the entries of a JSON object, each checked as it is read."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from typing import Any, Callable


def is_number(value: Any) -> bool:
    """Tell whether a value read from JSON is a number under 1e100 in size. A boolean is not."""
    return type(value) in (int, float) and math.isfinite(value) and abs(value) < 1e100


def is_positive(value: Any) -> bool:
    """Tell whether a value read from JSON is a number above zero."""
    return is_number(value) and value > 1e-100


def is_not_negative(value: Any) -> bool:
    """Tell whether a value read from JSON is a number of zero or more."""
    return is_number(value) and value >= 0


def is_text(value: Any) -> bool:
    """Tell whether a value read from JSON is a string."""
    return isinstance(value, str)


@dataclass(frozen=True)
class Entries:
    """A checked reader of one JSON object.

    Each method returns an entry, or raises a ValueError that names it and what it should be.
    """

    content: Any

    def get(self, key: str, valid: Callable[[Any], bool], wanted: str, *default: Any) -> Any:
        if not isinstance(self.content, dict) or (key not in self.content and not default):
            raise ValueError(f'"{key}" is missing')
        value = self.content.get(key, *default)
        if not (valid(value) or (default and value is default[0])):
            raise ValueError(f'"{key}" is {json.dumps(value)[:40]}, not {wanted}')
        return value

    def positive(self, key: str, *default: None) -> Any:
        return self.get(key, is_positive, "a number above zero", *default)

    def share(self, key: str) -> Any:
        return self.get(
            key, lambda value: is_number(value) and 0 <= value <= 1, "from 0 to 1", None
        )

    def flag(self, key: str) -> Any:
        return self.get(key, lambda value: isinstance(value, bool), "true or false", False)

    def choice(self, key: str, choices: Any, *default: str | None) -> Any:
        wanted = "one of " + ", ".join(filter(None, choices))
        return self.get(key, lambda value: is_text(value) and value in choices, wanted, *default)

    def several(
        self, key: str, valid: Callable[[Any], bool], wanted: str, count: int | None = None
    ) -> Any:
        def is_whole(items: Any) -> bool:
            return (
                isinstance(items, list) and count in (None, len(items)) and all(map(valid, items))
            )

        wanted = f"a list of {wanted}" if count is None else f"a list of {count} {wanted}"
        return tuple(self.get(key, is_whole, wanted, *([] if count else [()])))

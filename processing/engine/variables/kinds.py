"""Every kind of variables, by the key that model files and scripts use."""

from __future__ import annotations

from typing import Any

from ..covariance import Component
from .fields import Fields
from .flows import FLOWS
from .geostrophic import Geostrophic
from .scalar import Variables

KINDS: dict[str | None, type[Variables]] = {
    None: Variables,
    **FLOWS,
    Geostrophic.key: Geostrophic,
    Fields.key: Fields,
}


def _reader(key: str, empty: Any) -> property:
    return property(lambda part: part.coupling.get(key, empty))


# Scripts read these as attributes of a component, whatever its variables.
for _kind in KINDS.values():
    for _key, _empty in _kind.statistics.items():
        setattr(Component, _key, _reader(_key, _empty))

"""A legend's unit in the spelling of UDUNITS, which CF asks for."""

from __future__ import annotations

import re

_RESPELLED = {"°C": "degC", "°F": "degF", "°": "degree", "µ": "u", "μ": "u", "²": "2", "³": "3"}
_METRIC = "(?:[pnumcdhkMG]?(?:m|g|s|l|L|Pa|bar|mol|W|J|N|S|V|T|Hz|Bq|Sv))"
_OTHERS = (
    "(?:K|kelvin|deg(?:rees?)?_?[CF]|degrees?|%|percent|ppm|ppb|ft|feet|inch(?:es)?|met(?:er|re)s?|"
    "knots?|min|h|hr|hours?|d|days?|yr|years?|ha|t|1e-?[0-9]+|1)"
)
_ELEMENTS = ("N", "S", "V", "W")  # as in "nitrogen (N)", which is not in newtons
_POWER = rf"(?:{_METRIC}|{_OTHERS})(?:(?:\^|\*\*)?-?[0-9])?"
_PRODUCT = re.compile(rf"{_POWER}(?:(?: ?[/.*] ?| ){_POWER})*")


def cf_unit(unit: str) -> str | None:
    """Return None for text that is no common unit, such as the "topsoil" of "zinc (topsoil)"."""
    for sign, letters in _RESPELLED.items():
        unit = unit.replace(sign, letters)
    return unit if _PRODUCT.fullmatch(unit) and unit not in _ELEMENTS else None

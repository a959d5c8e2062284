"""What a legend calls a field: its alias and its unit, where the input has them."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ..tables.table import Table

_BRACKETED = re.compile(r"(.*\S)\s*(?:\[([^\[\]]+)\]|\(([^()]+)\))\s*")
# Endings of names that can hardly be anything but a unit.
_ENDINGS = {
    **{each.lower(): each for each in ("ppm", "ppb", "hPa", "dbar", "mm", "cm", "km", "m", "ft")},
    "degc": "°C",
    "mgl": "mg/l",
    "ugl": "µg/l",
    "mgkg": "mg/kg",
    "pct": "%",
}
# A pure number in NetCDF, and a column's width and type in a USGS table.
_NO_UNIT = re.compile(r"^(1|\d+[sdn])$")
_CELSIUS = re.compile(r"deg(rees?)?[ _]?c(elsius)?|celsius", re.IGNORECASE)


@dataclass(frozen=True)
class Caption:
    field: str = ""
    name: str = ""
    unit: str = ""

    @classmethod
    def of(cls, table: Table | None, asked: str | None) -> Caption:
        field = table.find(asked) if table and asked else None
        if table is None or field is None:
            return cls()
        index = table.fields.indexOf(field)
        alias = table.fields[index].alias() if index >= 0 else ""
        name, unit = _split(alias or table.long_names.get(field) or field)
        unit = unit or table.units.get(field, "").strip("[]() ") or _split(field)[1]
        return cls(field, name, "°C" if _CELSIUS.fullmatch(unit) else _NO_UNIT.sub("", unit))

    def reword(self, title: str) -> str:
        """Return an output's title for its legend. Only some outputs are in the field's unit."""
        if not self.field:
            return title
        for ending in ("", " error", " increment"):
            if title == self.field + ending:
                return f"{self.name}{ending} ({self.unit})" if self.unit else self.name + ending
        if title.startswith(opening := f"probability that {self.field} > "):
            return f"probability that {self.name} > {title[len(opening) :]} {self.unit}".strip()
        return title

    def unit_of(self, title: str) -> str:
        """Return the unit of the output with this title: "1" for a probability, "" if unknown."""
        if title.startswith("probability that "):
            return "1"
        alike = [self.field + each for each in ("", " error", " increment", " draws")]
        return self.unit if title in [*alike, "error with the new sites"] else ""


def _split(name: str) -> tuple[str, str]:
    if found := _BRACKETED.fullmatch(name):
        return found[1], (found[2] or found[3]).strip()
    stem, _, ending = name.rpartition("_")
    if stem and ending.lower() in _ENDINGS:
        return stem, _ENDINGS[ending.lower()]
    # Elsewhere a C may be carbon.
    if ending.lower() == "c" and re.search("temp|dewpoint|sst", stem.lower()):
        return stem, "°C"
    return name, ""

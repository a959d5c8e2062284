"""Comparing the names of columns, and the usual names of coordinates."""

from __future__ import annotations

import re
import unicodedata

LONGITUDES = ("lon", "longitude", "long", "lng", "decimallongitude", "londd", "londeg")
LATITUDES = ("lat", "latitude", "decimallatitude", "latdd", "latdeg")
EASTINGS = ("x", "easting", "east", "xcoord", "coordx", "pointx", "utmx")
NORTHINGS = ("y", "northing", "north", "ycoord", "coordy", "pointy", "utmy")
COORDINATES = {*LONGITUDES, *LATITUDES, *EASTINGS, *NORTHINGS}


def folded(name: str) -> str:
    """Without case, stray spaces, or the way that an accent is stored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def key_of(name: str) -> str:
    """Also without punctuation, or a unit in brackets."""
    return re.sub(r"[(\[].*|[\W_]", "", folded(name))

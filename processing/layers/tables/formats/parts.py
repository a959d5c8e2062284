"""Choosing among the sheets, layers or variables of one file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from osgeo import gdal, ogr

from ....engine.support import InterpolationError, listed
from ..cells.names import same_name

_MOST_LISTED = 12
# These hold one layer, and may be slow to open twice.
_SINGLE = (".shp", ".geojson", ".json", ".fgb", ".csv")


def spellings(path: Path, names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(f'"{path}|layername={name}"' for name in names[:_MOST_LISTED]) + more


def choose_part(
    parameter: str, path: Path, kind: str, parts: Mapping[str, Sequence[str]], wanted: Sequence[str]
) -> tuple[str, str]:
    """Return the part whose fields hold most of the `wanted` ones, and a sentence on the others.

    The file's first part wins a tie. A tie among later ones is the user's to settle.
    """
    held = {
        name: sum(any(same_name(field, each) for field in fields) for each in wanted)
        for name, fields in parts.items()
    }
    best = [name for name in held if held[name] == max(held.values())]
    if len(best) > 1 and best[0] != next(iter(held)):
        raise InterpolationError(
            f'{parameter} "{path.name}" has {listed([f"“{each}”" for each in wanted])} in several '
            f"{kind}s. Give one of them: {spellings(path, best)}."
        )
    others = [name for name in parts if name != best[0]]
    sentence = (
        f'{parameter} is the {kind} "{best[0]}" of "{path.name}". For another, give: '
        f"{spellings(path, others)}."
    )
    return best[0], sentence if others else ""


def vector_layers(path: Path, polygons: bool) -> dict[str, list[str]]:
    """Return the fields of each layer that has rows, if the file has several layers.

    With `polygons`, layers of points and lines are passed over.
    """
    try:
        dataset = None if path.suffix.lower() in _SINGLE else gdal.OpenEx(str(path), gdal.OF_VECTOR)
    except RuntimeError:
        return {}
    if dataset is None or dataset.GetLayerCount() < 2:
        return {}
    found = {}
    for layer in map(dataset.GetLayer, range(dataset.GetLayerCount())):
        first = layer.GetNextFeature()
        shape = first and first.GetGeometryRef()
        if first and (not polygons or (shape and shape.GetDimension() == 2)):
            kind = shape.GetGeometryType() if shape else ogr.wkbNone
            measures = [name for name, has in (("z", ogr.GT_HasZ), ("m", ogr.GT_HasM)) if has(kind)]
            found[layer.GetName()] = [field.GetName() for field in layer.schema] + measures
    found.pop("layer_styles", None)
    return found


def raster_variables(path: Path) -> dict[str, str]:
    """Return GDAL's address of each variable, if the file has several and no raster of its own."""
    try:
        dataset = gdal.OpenEx(str(path), gdal.OF_RASTER)
    except RuntimeError:
        return {}
    if dataset is None or dataset.RasterCount:
        return {}
    found = {
        address.rpartition(":")[2].strip("/"): address for address, _ in dataset.GetSubDatasets()
    }
    return {name: each for name, each in found.items() if not name.endswith(("_bnds", "_bounds"))}

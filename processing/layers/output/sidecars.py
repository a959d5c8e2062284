"""The files that belong with a file, and would wrongly apply to its successor."""

from __future__ import annotations

import os
from pathlib import Path

from osgeo import gdal

_ENDINGS = (".aux.xml", ".aux", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", "-wal", "-shm")
_SHAPEFILE_SUFFIXES = (".shx", ".dbf", ".prj", ".qpj", ".qix", ".sbn", ".sbx", ".cpg")
_ERDAS_MARK = b"EHFA_HEADER_TAG"


def sidecars(path: Path) -> list[Path]:
    """Return the names of a file's pyramids, statistics, indexes and other parts."""
    found = [Path(f"{path}{ending}") for ending in _ENDINGS]
    if path.suffix.lower() == ".shp":
        found += [path.with_suffix(each) for each in _SHAPEFILE_SUFFIXES]
    elif _are_pyramids_of(path, path.with_suffix(".aux")):
        found.append(path.with_suffix(".aux"))
    return found


def same_file(first: Path, second: Path) -> bool:
    """Tell whether two paths lead to one file, which need not exist yet."""
    if os.path.exists(first) and os.path.exists(second):
        return first.samefile(second)
    return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))


def _are_pyramids_of(raster: Path, aux: Path) -> bool:
    """Tell whether an .aux file holds this raster's pyramids, and not another's or something else."""
    try:
        with aux.open("rb") as stream:
            dataset = gdal.Open(str(aux)) if stream.read(len(_ERDAS_MARK)) == _ERDAS_MARK else None
    except (OSError, RuntimeError):
        return False
    owner = dataset and dataset.GetMetadataItem("HFA_DEPENDENT_FILE", "HFA")
    if not owner or raster.suffix.lower() not in (".tif", ".tiff", ".nc"):
        return False
    # GDAL also applies those whose owner has gone.
    return same_file(aux.parent / owner, raster) or not (aux.parent / owner).exists()

"""CF NetCDF points, profiles, time series and trajectories, as one row for each measurement."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsFeature, QgsFields, QgsWkbTypes

from ...engine.support import Array, InterpolationError, Monitor, counted
from ..output.rows import new_field
from ..spatial.reprojection import Crs, lonlat
from .cf_times import cf_hours
from .names import same_name
from .table import Contents, Spelling, Table

_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
# What NetCDF writes where nothing was stored, by GDAL's name of the type.
_DEFAULT_FILLS = {"Int16": -32767, "Int32": -2147483647, "Float32": 9.969209968386869e36}
_DEFAULT_FILLS["Float64"] = _DEFAULT_FILLS["Float32"]


class _Variable:
    def __init__(self, array: Any) -> None:
        self._array, self.name = array, array.GetName()
        self.sizes = {each.GetName(): each.GetSize() for each in array.GetDimensions()}
        self.attributes = {each.GetName(): each.Read() for each in array.GetAttributes()}
        self.units = str(array.GetUnit() or self.attributes.get("units", "")).strip()
        self.is_text = array.GetDataType().GetClass() == gdal.GEDTC_STRING

    def is_degrees(self, towards: str) -> bool:
        units = self.units.lower().replace("degrees", "degree").replace("_", "")
        named = {"east": "longitude", "north": "latitude"}[towards]
        return (
            units in (f"degree{towards}", f"degree{towards[0]}")
            or self.attributes.get("standard_name") == named
        )

    def values(self) -> Array:
        """Return them unpacked, with NaN for fill values and those outside the valid range."""
        array, get, shape = self._array, self.attributes.get, tuple(self.sizes.values())
        if self.is_text:
            return np.array([(each or "").strip() for each in array.Read()], dtype=object).reshape(
                shape
            )
        stored = np.frombuffer(
            array.Read(buffer_datatype=gdal.ExtendedDataType.Create(gdal.GDT_Float64)), float
        )
        kind, fill = (
            gdal.GetDataTypeName(array.GetDataType().GetNumericDataType()),
            array.GetNoDataValueAsDouble(),
        )
        codes = [
            fill,
            _DEFAULT_FILLS.get(kind),
            *np.ravel(get("missing_value", [])),
            get("_FillValue"),
        ]
        low, high = get("valid_range", (get("valid_min", -np.inf), get("valid_max", np.inf)))
        is_missing = (stored < float(low)) | (stored > float(high)) | np.isinf(stored)
        for code in (float(each) for each in codes if not (each is None or isinstance(each, str))):
            is_missing |= np.abs(stored - code) <= 1e-7 * abs(code) * (kind == "Float32")
        scale, offset = array.GetScale() or 1.0, array.GetOffset() or 0.0
        return np.where(is_missing, np.nan, stored * scale + offset).reshape(shape)


def _variables(path: Path) -> dict[str, _Variable]:
    root = gdal.OpenEx(str(path), gdal.OF_MULTIDIM_RASTER).GetRootGroup()
    return {
        name: _Variable(root.OpenMDArray(name)) for name in root.GetMDArrayNames(["SHOW_ALL=YES"])
    }


def holds_samples(path: Path) -> bool:
    """Tell whether this is NetCDF without CF geometries, which GDAL's own driver reads better."""
    try:
        with path.open("rb") as stream:
            if stream.read(4) not in _MARKS:
                return False
        return not any("geometry_type" in each.attributes for each in _variables(path).values())
    except OSError:
        return False
    except (RuntimeError, AttributeError):
        return True


class NetcdfTable(Table):
    def __init__(self, path: Path, parameter: str) -> None:
        self.path, self.parameter, self.name = path, parameter, path.stem
        self.crs, self.wkb_type = Crs(), QgsWkbTypes.Type.NoGeometry
        self._label = f'{parameter} "{path.name}"'

    def open(self, spelling: Spelling, monitor: Monitor) -> None:
        super().open(spelling, monitor)
        try:
            self._variables = variables = _variables(self.path)
        except (RuntimeError, AttributeError):
            raise self._damaged() from None
        asked = [
            v for v in variables.values() if any(same_name(v.name, each) for each in self.wanted)
        ]
        numeric = asked or [each for each in variables.values() if not each.is_text]
        if not numeric:
            raise InterpolationError(f"{self._label} holds no numbers. Choose another file.")
        self._sizes = max(
            numeric, key=lambda each: np.prod([*each.sizes.values()], dtype=float)
        ).sizes
        self.expected_count = int(np.prod([*self._sizes.values()], dtype=float))
        self.require_within_limit()
        self.names = [
            name for name, each in variables.items() if each.sizes.keys() <= self._indexes.keys()
        ]
        self.units = {name: each.units for name, each in variables.items()}
        self.long_names = {n: str(v.attributes.get("long_name", "")) for n, v in variables.items()}
        self.fields = QgsFields()
        for each in map(variables.__getitem__, self.names):
            is_text = each.is_text or self._is_time(each)
            self.fields.append(new_field(each.name, "String" if is_text else "Double"))
            if wkt := each.attributes.get("crs_wkt") or each.attributes.get("spatial_ref"):
                self.crs = Crs.fromWkt(str(wkt))
        axes = [
            next((n for n in self.names if variables[n].is_degrees(to)), "")
            for to in ("east", "north")
        ]
        if all(axes):
            self.stated_axes, self.crs = (
                tuple(axes),
                self.crs if self.crs.isGeographic() else lonlat(),
            )
        monitor.info(
            f"{self._label}: NetCDF, with {counted(self.expected_count, 'row')} along "
            f"{' and '.join(self._sizes) or 'no dimension'}. Its variables there: {self.listing()}."
        )

    def _damaged(self) -> InterpolationError:
        return InterpolationError(
            f"{self._label} cannot be read as CF NetCDF. Check that it is whole."
        )

    @cached_property
    def _indexes(self) -> dict[str, Array]:
        """Each row's place along every dimension, those that ragged arrays link to included."""
        places = np.indices(tuple(self._sizes.values())).reshape(
            len(self._sizes), self.expected_count
        )
        found = dict(zip(self._sizes, places))
        # Profiles along trajectories take two links.
        for each in [each for each in self._variables.values() if len(each.sizes) == 1] * 2:
            (own,), get = each.sizes, each.attributes.get
            if get("sample_dimension") in found and own not in found:
                ends = np.cumsum(np.nan_to_num(each.values()))
                found[own] = np.searchsorted(ends, found[get("sample_dimension")], side="right")
            elif get("instance_dimension") and own in found:
                links = np.append(np.nan_to_num(each.values(), nan=-1), -1).astype(int)
                found.setdefault(get("instance_dimension"), links[found[own]])
        return found

    @staticmethod
    def _is_time(variable: _Variable) -> bool:
        calendar = str(variable.attributes.get("calendar", ""))
        return cf_hours(np.zeros(1), variable.units, calendar) is not None

    def _column(self, name: str) -> list[Any]:
        variable = self._variables[name]
        try:
            values = variable.values()
        except (RuntimeError, TypeError, ValueError):
            raise self._damaged() from None
        if self._is_time(variable):
            values = _as_dates(values, variable)
        # The padding serves rows that no count or index claims.
        values = (
            np.pad(values, (0, 1), constant_values="" if values.dtype == object else np.nan)
            if values.ndim
            else values
        )
        places = tuple(
            np.clip(self._indexes[key], -1, size) for key, size in variable.sizes.items()
        )
        return list(np.broadcast_to(values[places], self.expected_count).tolist())

    def read(self, names: Sequence[str], with_points: bool, monitor: Monitor) -> Contents:
        columns: dict[str, Sequence[Any]] = {name: self._column(name) for name in names}
        return Contents(self.expected_count, columns, np.zeros((0, 3)), {})

    def features(self, monitor: Monitor, request: Any = None) -> Iterator[QgsFeature]:
        for row in zip(*map(self._column, self.names)):
            monitor.check()
            feature = QgsFeature(self.fields)
            feature.setAttributes(
                [None if isinstance(cell, float) and np.isnan(cell) else cell for cell in row]
            )
            yield feature


def _as_dates(values: Array, variable: _Variable) -> Array:
    is_known = np.abs(values) < 1e17
    hours = cf_hours(values[is_known], variable.units, str(variable.attributes.get("calendar", "")))
    dates = np.full(values.shape, "", dtype=object)
    if hours is not None:
        dates[is_known] = np.datetime_as_string(
            np.rint(hours * 3600).astype("datetime64[s]"), timezone="UTC"
        )
    return dates

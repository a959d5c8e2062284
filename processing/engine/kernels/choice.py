"""The kernel that a model's components and the points' columns call for."""

from __future__ import annotations

from collections.abc import Sequence

from ..columns import Columns
from ..covariance import Kernel, SpatialKernel
from ..geometry import Geometry
from ..model import Component
from .extended import ExtendedKernel
from .fields import FieldsKernel
from .flows import FlowKernel, GeostrophicKernel, IndependentKernel

_KERNELS: dict[str | None, type[ExtendedKernel]] = {
    None: ExtendedKernel,
    "fields": FieldsKernel,
    "independent": IndependentKernel,
    "geostrophic": GeostrophicKernel,
}


def kernel_of(components: Sequence[Component], geometry: Geometry, columns: Columns) -> Kernel:
    if columns.count == 0:
        return SpatialKernel(components, geometry)
    return _KERNELS.get(columns.coupling, FlowKernel)(components, geometry, columns)

"""The kernel that a model's components and the points' columns call for."""

from __future__ import annotations

from collections.abc import Sequence

from ..covariance.extended import ExtendedKernel
from ..covariance.gradients import FlowKernel, GeostrophicKernel, IndependentKernel
from ..covariance.spatial import Kernel, SpatialKernel
from ..model.model import Component
from ..space.columns import Columns
from ..space.geometry import Geometry
from .fields import FieldsKernel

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

"""What a point means: where it lies, what else it holds, and which quantity it measures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..covariance import Component, Family
from ..space import Columns, Geometry, Kernel
from ..support import Array, InterpolationError
from .flows import Flow
from .scalar import Variables


@dataclass(frozen=True)
class Domain:
    """What a point's row means: the geometry of its position, its further columns, and the quantities."""

    geometry: Geometry
    columns: Columns = field(default_factory=Columns)
    variables: Variables = field(default_factory=Variables)

    def with_variables(self, variables: Variables) -> Domain:
        """Return the domain of one field as that of several quantities."""
        columns = replace(self.columns.adding(*variables.columns), quantities=variables.quantities)
        return Domain(self.geometry, columns, variables)

    def of_one_field(self) -> Domain:
        """Return the domain of several fields as that of any one of them."""
        return Domain(self.geometry, replace(self.columns, quantities=()))

    def kernel(self, components: Sequence[Component]) -> Kernel:
        return self.variables.kernel(components, self.geometry, self.columns)

    def classes(self, points: Array) -> Array:
        """Return the number of each point's class."""
        return np.array(self.variables.class_of_quantity)[self.columns.kinds(points)]

    def levels(self, points: Array) -> Array:
        """Return what each point measures of a field that is one everywhere."""
        return self.variables.levels(self.columns.weights(points))

    def measurement_error(self, points: Array, noises: Sequence[float]) -> float:
        """Return the noise of what the first point measures, from that of each class."""
        if not self.columns.quantities:
            return noises[0]
        of_quantity = np.append(noises, 0)[list(self.variables.class_of_quantity)]
        return float(np.linalg.norm(self.columns.weights(points[:1]) * of_quantity))

    def require_valid(self, family: Family) -> None:
        """Refuse a family that gives no valid covariance here."""
        if family.derivatives < self.variables.least_derivatives:
            other_way = ", or the independent FLOW" if isinstance(self.variables, Flow) else ""
            raise InterpolationError(
                f"The {family.label} COVARIANCE is too rough to have a gradient, which this flow is. "
                f"Choose Matérn 3/2 or 5/2, or the Gaussian{other_way}."
            )
        dimensions = self.geometry.dimensions + len(self.columns.axes)
        if family.is_compact and (dimensions > 3 or "length" in self.columns.names):
            raise InterpolationError(
                f"The {family.label} COVARIANCE is not valid with LENGTH_RASTER, nor in over three "
                "dimensions, as time, depth or ELEVATION make here. Choose the exponential."
            )

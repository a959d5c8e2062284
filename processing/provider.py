"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms.base import ICONS, SCIPY_ADVICE, has_scipy
from .algorithms.contours import ContoursAlgorithm
from .algorithms.derivatives import DerivativesAlgorithm
from .algorithms.design import DesignAlgorithm
from .algorithms.estimate import EstimateAlgorithm
from .algorithms.explain import ExplainAlgorithm
from .algorithms.fit import FitAlgorithm
from .algorithms.geostrophic import GeostrophicAlgorithm
from .algorithms.map import MapAlgorithm
from .algorithms.multivariate import MultivariateAlgorithm
from .algorithms.series import SeriesAlgorithm
from .algorithms.simulate import SimulateAlgorithm
from .algorithms.slices import SlicesAlgorithm
from .algorithms.validate import ValidateAlgorithm
from .algorithms.vectors import VectorsAlgorithm

ALGORITHMS = (
    MapAlgorithm,
    EstimateAlgorithm,
    FitAlgorithm,
    ValidateAlgorithm,
    DerivativesAlgorithm,
    ExplainAlgorithm,
    SimulateAlgorithm,
    DesignAlgorithm,
    VectorsAlgorithm,
    GeostrophicAlgorithm,
    MultivariateAlgorithm,
    SlicesAlgorithm,
    SeriesAlgorithm,
    ContoursAlgorithm,
)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "oi"

    def name(self) -> str:
        return "Optimal Interpolation"

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(ICONS / "map.svg")

    def warningMessage(self) -> str:
        return "" if has_scipy() else SCIPY_ADVICE

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff", "nc"]

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())

"""From a parameter's value to a table, by our own reader where it is a plain file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from .file_table import SUFFIXES


def plain_file(raw: Any, context: QgsProcessingContext) -> tuple[Path, str | None] | None:
    """The path and the sheet, unless QGIS holds something of the layer that the file does not."""
    if isinstance(raw, QgsProcessingFeatureSourceDefinition):
        if (
            raw.selectedFeaturesOnly
            or raw.featureLimit >= 0
            or getattr(raw, "filterExpression", "")
        ):
            return None
        raw = raw.source.valueAsString(context.expressionContext())[0]
    if isinstance(raw, str):
        raw = QgsProcessingUtils.mapLayerFromString(raw, context, False) or raw
    if isinstance(raw, QgsVectorLayer):
        provider = raw.dataProvider()
        changed = (
            raw.isSpatial()
            or raw.isModified()
            or raw.subsetString()
            or (provider and raw.fields().count() != provider.fields().count())
        )
        if raw.providerType() != "ogr" or (raw.isValid() and changed):
            return None
        raw = raw.source()
    if not isinstance(raw, str):
        return None
    name, _, sheet = raw.partition("|layername=")
    path = Path(name)
    try:
        return (
            (path, sheet or None)
            if path.suffix.lower() in SUFFIXES and "|" not in sheet and path.is_file()
            else None
        )
    except OSError:
        return None

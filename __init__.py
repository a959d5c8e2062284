"""Optimal Interpolation: a QGIS plugin, and its engine for scripts without QGIS."""

from __future__ import annotations

from importlib import import_module
from typing import Any

# Imported on first use, so that the plugin loads, and can say what it needs, without scipy.
_PUBLIC = {
    "CrossValidation": "diagnostics.cross_validation",
    "Estimate": "posterior.estimate",
    "Interpolation": "scripting.interpolation",
    "InterpolationError": "support.errors",
    "Model": "model.saved_model",
    "Plan": "posterior.design",
    "Variogram": "diagnostics.variogram",
    "Verdict": "diagnostics.verdict",
    "load_model": "model.model_file",
    "save_model": "model.model_file",
}
__all__ = sorted(_PUBLIC)  # noqa: PLE0605


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = import_module(f".processing.engine.{_PUBLIC[name]}", __name__)
    return getattr(module, "SavedModel" if name == "Model" else name)


def classFactory(iface: Any) -> Any:
    """QGIS calls this to load the plugin. In `qgis_process`, `iface` is None."""
    from .plugin.plugin import Plugin

    return Plugin(iface)

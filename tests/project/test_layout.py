"""Imports point one way, and the engine needs only numpy and scipy."""

import ast

import pytest
from package import ROOT

FORBIDDEN = {
    "engine": {
        "qgis",
        "osgeo",
        "rasterio",
        "matplotlib",
        "layers",
        "report",
        "algorithms",
        "plugin",
    },
    "layers": {"report", "algorithms", "provider", "plugin"},
    "algorithms": {"provider", "plugin"},
}


@pytest.mark.parametrize("part", FORBIDDEN)
def test_imports_point_one_way(part):
    imported = set()
    for file in (ROOT / "processing" / part).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"), feature_version=(3, 9))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add((node.module or "").split(".")[0])
    assert "numpy" in imported
    assert not imported & FORBIDDEN[part]

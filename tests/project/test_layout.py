"""Imports point one way, and each idea has one home."""

import ast
import re

import pytest
from package import ROOT

PROCESSING = ROOT / "processing"
# Each imports only those before it.
ENGINE = [
    *("support", "space", "covariance", "variables", "model", "solvers", "fitting", "automatic"),
    *(
        "fit",
        "routes",
        "posterior",
        "diagnostics",
        "analysis",
        "series",
        "gains",
        "scripting",
        "steering",
    ),
]
PLUGIN = [
    *("engine", "layers", "report", "parameters", "inputs", "products", "running"),
    *("algorithms", "provider"),
]


def imports(file):
    """Return each imported name as the parts of its absolute path."""
    package, found = file.relative_to(ROOT).parts[:-1], []
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"), feature_version=(3, 9))):
        if isinstance(node, ast.Import):
            found += [tuple(alias.name.split(".")) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            module = node.module.split(".") if node.module else []
            found += [(*base, *module, alias.name) for alias in node.names]
    return found


@pytest.mark.parametrize(
    ("folder", "order"), [(PROCESSING, PLUGIN), (PROCESSING / "engine", ENGINE)]
)
def test_imports_point_one_way(folder, order):
    prefix, seen = folder.relative_to(ROOT).parts, set()
    for file in set(folder.rglob("*.py")) - {folder / "__init__.py"}:
        own = file.relative_to(folder).parts[0].removesuffix(".py")
        for name in imports(file):
            if name[: len(prefix)] == prefix:
                seen.add(name[len(prefix)])
                assert order.index(name[len(prefix)]) <= order.index(own), (file, name)
    assert seen >= set(order[:-3]) - {"series"}


def test_the_engine_needs_no_qgis():
    used = {name[0] for file in (PROCESSING / "engine").rglob("*.py") for name in imports(file)}
    assert "numpy" in used
    assert not used & {"qgis", "osgeo", "rasterio", "matplotlib", "plugin"}


def test_the_folder_of_algorithms_holds_nothing_else(plugin):
    files = {file.stem for file in (PROCESSING / "algorithms").glob("*.py")} - {"__init__"}
    assert files == {each.name() for each in plugin.provider.algorithms()}


@pytest.mark.parametrize(
    ("word", "homes"),
    [
        ("geostroph", {"geostrophic", "kinds", "__init__", "balance", "provider", "interpolation"}),
        ("cauchy", {"families", "interpolation"}),
    ],
)
def test_an_idea_has_one_home(word, homes):
    files = PROCESSING.rglob("*.py")
    named = {f.stem for f in files if re.search(word, f.read_text(encoding="utf-8"), re.IGNORECASE)}
    assert named == homes

"""Write the labels and help as a file for Qt Linguist: translations.py LANGUAGE, such as de."""

from __future__ import annotations

import ast
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from package import ROOT, SOURCES
from qgis_profile import loaded_plugin


def strings(algorithms: Iterable[Any]) -> list[str]:
    """Return what the algorithms show, and every literal that the source passes to `tr`."""
    shown = []
    for algorithm in algorithms:
        shown += [algorithm.title, algorithm.summary]
        shown += [each.description() for each in algorithm.outputDefinitions()]
        for each in algorithm.parameterDefinitions():
            shown += [each.description(), each.help(), *getattr(each, "options", list)()]
    nodes = (
        node for file in SOURCES for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
    )
    calls = (
        node
        for node in nodes
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr"
    )
    literals = (call.args[0].value for call in calls if isinstance(call.args[0], ast.Constant))
    return sorted({*shown, *map(str, literals)})


def update(path: Path, algorithms: Iterable[Any]) -> None:
    """Translations that the file already has are kept."""
    earlier = ElementTree.parse(path).iter("message") if path.exists() else iter(())
    known = {each.findtext("source"): each.findtext("translation") for each in earlier}
    root = ElementTree.Element("TS", version="2.1")
    context = ElementTree.SubElement(root, "context")
    ElementTree.SubElement(context, "name").text = "OptimalInterpolation"
    for text in strings(algorithms):
        message = ElementTree.SubElement(context, "message")
        ElementTree.SubElement(message, "source").text = text
        ElementTree.SubElement(
            message, "translation", {} if known.get(text) else {"type": "unfinished"}
        ).text = known.get(text)
    ElementTree.indent(root)
    path.parent.mkdir(exist_ok=True)
    ElementTree.ElementTree(root).write(path, "utf-8", True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, loaded_plugin(Path(scratch)) as (_, plugin):
        file = ROOT / "plugin" / "translations" / f"oi_{sys.argv[1]}.ts"
        update(file, plugin.provider.algorithms())

"""Write the labels and help as a file for Qt Linguist: translations.py LANGUAGE, such as de."""

from __future__ import annotations

import ast
import sys
from pathlib import Path
from xml.etree import ElementTree

from package import ROOT, SOURCES


def strings() -> list[str]:
    nodes = (
        node for file in SOURCES for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
    )
    calls = (
        node
        for node in nodes
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr"
    )
    return sorted({ast.literal_eval(call.args[0]) for call in calls})


def update(path: Path) -> None:
    """Translations that the file already has are kept."""
    earlier = ElementTree.parse(path).iter("message") if path.exists() else iter(())
    known = {each.findtext("source"): each.findtext("translation") for each in earlier}
    root = ElementTree.Element("TS", version="2.1")
    context = ElementTree.SubElement(root, "context")
    ElementTree.SubElement(context, "name").text = "OptimalInterpolation"
    for text in strings():
        message = ElementTree.SubElement(context, "message")
        ElementTree.SubElement(message, "source").text = text
        ElementTree.SubElement(
            message, "translation", {} if known.get(text) else {"type": "unfinished"}
        ).text = known.get(text)
    ElementTree.indent(root)
    path.parent.mkdir(exist_ok=True)
    ElementTree.ElementTree(root).write(path, "utf-8", True)


if __name__ == "__main__":
    update(ROOT / "plugin" / "translations" / f"oi_{sys.argv[1]}.ts")

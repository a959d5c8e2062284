"""The interface only grows, and the code is spelled for Python 3.9 and for Qt6."""

import ast
import importlib
import inspect
from pathlib import Path

import pytest
from interface import interface
from package import SOURCES
from qgis.PyQt.QtCore import QCoreApplication, QTranslator
from translations import strings

import optimal_interpolation

GONE_IN_QT6 = {
    "exec_",
    "QRegExp",
    "QDesktopWidget",
    "QTextCodec",
    "toTime_t",
    "fromTime_t",
    "PyQt5",
    "PyQt6",
    "qApp",
}


def test_the_interface_only_grows(plugin):
    released = set(
        Path(__file__).with_name("interface.txt").read_text(encoding="utf-8").splitlines()
    )
    now = interface(plugin.provider.algorithms(), optimal_interpolation)
    assert not released - now, "scripts and models rely on these"
    known = {line.split()[0] for line in released}
    for algorithm, kind, name, *_ in (line.split() for line in now - released if line[:3] == "oi:"):
        assert kind != "mandatory" or algorithm not in known, f"older models do not give {name}"
    assert not now - released, "./run docs --no-pictures records new names"


def unscoped_enums(source):
    """Such as Qt.NoPen for Qt.PenStyle.NoPen, which Qt5 takes and Qt6 does not."""
    tree, names = ast.parse(source), {}
    for node in ast.walk(tree):
        if (
            isinstance(node, ast.ImportFrom)
            and (node.module or "").startswith("qgis")
            and not node.level
        ):
            module = importlib.import_module(node.module)
            names.update(
                {each.asname or each.name: getattr(module, each.name, None) for each in node.names}
            )

    def resolve(node):
        if isinstance(node, ast.Attribute):
            return getattr(resolve(node.value), node.attr, None)
        return names.get(getattr(node, "id", None))

    return [
        ast.unparse(node)
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and inspect.isclass(owner := resolve(node.value))
        and hasattr(owner, "__mro__")
        and any(each.__name__ == "simplewrapper" for each in owner.__mro__)
        and isinstance(value := resolve(node), int)
        and type(value) is not int
    ]


def test_enums_are_scoped_and_nothing_is_used_that_qt6_dropped(plugin):
    assert unscoped_enums("from qgis.PyQt.QtCore import Qt\nQt.NoPen, Qt.PenStyle.NoPen") == [
        "Qt.NoPen"
    ]
    for file in SOURCES:
        source = file.read_text(encoding="utf-8")
        assert not unscoped_enums(source), file
        words = {
            str(getattr(node, key, "")).split(".")[0]
            for node in ast.walk(ast.parse(source))
            for key in ("id", "attr", "name", "module")
        }
        assert not words & GONE_IN_QT6, file


def test_the_syntax_is_that_of_python_3_9():
    with pytest.raises(SyntaxError):
        ast.parse("match x:\n case 1: pass", feature_version=(3, 9))
    for file in SOURCES:
        source = file.read_text(encoding="utf-8")
        tree = ast.parse(source, feature_version=(3, 9))
        # Annotations such as X | None run only from 3.10, unless they are left as text.
        assert (
            len(tree.body) < 2
            or "from __future__ import annotations" in source
            or " | " not in source
        ), file
        calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
        assert not {each.arg for call in calls for each in call.keywords} & {
            "strict",
            "slots",
            "kw_only",
        }, file


def test_labels_and_help_are_translatable(plugin):
    class Marking(QTranslator):
        def isEmpty(self):
            return False

        def translate(self, context, text, *_):
            return f"«{text}»" if context == "OptimalInterpolation" and text in known else text

    known, translator = set(strings(plugin.provider.algorithms())), Marking()
    QCoreApplication.installTranslator(translator)
    try:
        for algorithm in (each.create() for each in plugin.provider.algorithms()):
            texts = [algorithm.displayName(), algorithm.shortHelpString(), algorithm.group()]
            texts += [
                text
                for each in algorithm.parameterDefinitions()
                for text in (each.description(), each.help())
            ]
            assert all(text.startswith("«") for text in texts), algorithm.id()
            assert "interpolation" in " ".join(algorithm.tags())
    finally:
        QCoreApplication.removeTranslator(translator)

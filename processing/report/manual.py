"""The manual as one HTML page, since browsers do not show Markdown.

It knows only the Markdown that the manual uses, and imports nothing of ours, so that the packager
can run it alone.
"""

from __future__ import annotations

import posixpath
import re
from html import escape
from pathlib import Path

_STYLE = """
:root { color-scheme: light dark; }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em; }
h1 { margin-top: 2em; border-bottom: 2px solid #8886; }
table { border-collapse: collapse; margin: .8em 0; }
th, td { text-align: left; vertical-align: top; padding: .25em .8em .25em 0;
  border-bottom: 1px solid #8884; }
img { max-width: 100%; }
pre { background: #8882; padding: .8em; overflow-x: auto; }
code { font-size: .9em; }
"""
_BLOCK = re.compile(r"^```\w*\n((?s:.*?))^```$|^(#+) (.*)|((?:^(?!```|#+ ).+\n?)+)", re.MULTILINE)
_SPAN = re.compile(r"`([^`]+)`|(!?)\[([^\]]*)\]\(([^)\s]+)\)|\*\*(.+?)\*\*", re.DOTALL)
_ITEM = re.compile(r"^(?:-|\d+\.) ", re.MULTILINE)


def manual_html(root: Path, prefix: str = "") -> str:
    """Return the README, then the pages in its order. `prefix` leads from the result to `root`."""
    readme = (root / "README.md").read_text(encoding="utf-8")
    pages = sorted((f"docs/{each.name}" for each in (root / "docs").glob("*.md")), key=readme.rfind)
    body = "\n".join(
        _Page(name, ["README.md", *pages], prefix).html((root / name).read_text(encoding="utf-8"))
        for name in ["README.md", *pages]
    )
    head = f'<meta charset="utf-8"><title>Optimal Interpolation</title><style>{_STYLE}</style>'
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head>\n<body>\n{body}\n</body></html>\n'


def _anchor(page: str, heading: str = "") -> str:
    return "-".join(filter(None, [Path(page).stem.lower(), heading]))


class _Page:
    def __init__(self, name: str, pages: list[str], prefix: str) -> None:
        self._name = name
        self._pages = pages
        self._prefix = prefix

    def html(self, text: str) -> str:
        blocks = "\n".join(map(self._block, _BLOCK.finditer(text)))
        return f'<section id="{_anchor(self._name)}">\n{blocks}\n</section>'

    def _block(self, found: re.Match[str]) -> str:
        code, level, heading, text = found.groups()
        if code is not None:
            return f"<pre>{escape(code)}</pre>"
        if level:
            # An algorithm's anchor is its id, which stays when its title changes.
            key = re.match(r"`oi:(\w+)`:", heading)
            slug = key[1] if key else re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
            tag = f"h{len(level)}"
            return f'<{tag} id="{_anchor(self._name, slug)}">{self._spans(heading)}</{tag}>'
        if text.startswith("    "):
            return f"<pre>{escape(text)}</pre>"
        if text.startswith("|"):
            header, _, *rows = text.splitlines()
            return f"<table>{self._row(header, 'th')}{''.join(map(self._row, rows))}</table>"
        if _ITEM.match(text):
            tag = "ul" if text[0] == "-" else "ol"
            items = "".join(f"<li>{self._spans(each)}</li>" for each in _ITEM.split(text)[1:])
            return f"<{tag}>{items}</{tag}>"
        return f"<p>{self._spans(text)}</p>"

    def _row(self, line: str, tag: str = "td") -> str:
        cells = (each.replace(r"\|", "|") for each in re.split(r"(?<!\\)\|", line)[1:-1])
        return "<tr>" + "".join(f"<{tag}>{self._spans(each)}</{tag}>" for each in cells) + "</tr>\n"

    def _spans(self, text: str) -> str:
        return _SPAN.sub(self._span, escape(text))

    def _span(self, found: re.Match[str]) -> str:
        code, is_image, words, target, bold = found.groups()
        if code:
            return f"<code>{code}</code>"
        if bold:
            return f"<b>{_SPAN.sub(self._span, bold)}</b>"
        if is_image:
            return f'<img src="{self._address(target)}" alt="{words}">'
        return f'<a href="{self._address(target)}">{_SPAN.sub(self._span, words)}</a>'

    def _address(self, target: str) -> str:
        if "://" in target:
            return target
        file, _, heading = target.partition("#")
        path = posixpath.join(posixpath.dirname(self._name), file) if file else self._name
        path = posixpath.normpath(path)
        return f"#{_anchor(path, heading)}" if path in self._pages else escape(self._prefix) + path

"""Text without the passwords that a layer's source or an address may hold."""

from __future__ import annotations

import re

# QgsDataSourceUri.removePassword knows only sources, and only some. These also work in a sentence.
_SETTING = re.compile(
    r"""((?:password|passwd|pwd|token|api_?key)=)(?:'(?:\\.|[^'\\])*'|"[^"]*"|[^\s"]+)""",
    re.IGNORECASE,
)
_IN_URL = re.compile(r"""(://[^\s/:@='"]+:)[^\s/]+(?=@)""")


def without_passwords(text: str) -> str:
    """Return the text with an ellipsis for each password or token."""
    return _IN_URL.sub(r"\1…", _SETTING.sub(r"\1…", text))

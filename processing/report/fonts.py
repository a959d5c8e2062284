"""Fonts for the letters that matplotlib's own font lacks, such as Chinese, Japanese or Thai."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import Any

# Unicode has no such character. A font that claims it draws a placeholder for everything.
_NONCHARACTER = "\uffff"


def fit_fonts(figure: Any) -> set[str]:
    """Give a figure's texts the installed fonts that they need. Return the letters that none has."""
    import matplotlib
    from matplotlib.font_manager import findfont
    from matplotlib.text import Text

    # Before 3.6 a text takes only the first of its fonts.
    mixes_fonts = getattr(matplotlib, "__version_info__", (0,)) >= (3, 6)
    unprintable: set[str] = set()
    for text in figure.findobj(Text):
        letters = {each for each in text.get_text() if each.isprintable() and not each.isascii()}
        if not letters:
            continue
        lacking = letters - _held(findfont(text.get_fontproperties()), letters)
        if not lacking:
            continue
        families, left = _families_for(frozenset(lacking))
        own = text.get_fontfamily()
        text.set_fontfamily([*own, *families] if mixes_fonts else [*families, *own])
        unprintable |= left
    return unprintable


def font_advice(letters: Iterable[str]) -> str:
    """Return the warning about letters that no font has."""
    return (
        f'No installed font has the letters "{"".join(sorted(letters))}", so figures show boxes in '
        "their place. Install a font for that script, such as Noto Sans, and restart QGIS."
    )


def _held(path: str, letters: Iterable[str]) -> set[str]:
    """Return those of the letters that a font file has."""
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return set()
    if not font.scalable or font.get_char_index(ord(_NONCHARACTER)):
        return set()
    return {each for each in letters if font.get_char_index(ord(each))}


@cache
def _families_for(letters: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """Return a few font families that hold the letters, and the letters that remain."""
    from matplotlib.font_manager import findSystemFonts, fontManager
    from matplotlib.ft2font import FT2Font

    # matplotlib's own list of fonts dates from its first use, and misses any installed since.
    holdings = {path: _held(path, letters) for path in sorted(findSystemFonts())}
    families = []
    for path in sorted(holdings, key=lambda each: -len(holdings[each])):
        if holdings[path] & letters:
            letters -= holdings[path]
            fontManager.addfont(path)
            families.append(FT2Font(path).family_name)
    return tuple(families), letters

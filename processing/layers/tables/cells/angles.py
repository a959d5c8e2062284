"""Degrees, minutes and seconds, in their usual spellings."""

from __future__ import annotations

import math
import re
from typing import Any

_LONGEST = 40
_PART = r"(\d+(?:[.,]\d*)?)"
_ANGLE = re.compile(
    rf"([nsew])? ?([-+])? ?{_PART}(?:(?: ?(?:°|º|˚|deg|[d:_*-]) ?| )"
    rf"(?:{_PART}(?:(?: ?(?:['′’´`m:_-]|min) ?| )(?:{_PART} ?(?:[\"″”]|['′’´]{{2}}|sec)?)?)?)?)? ?([nsew])?"
)
# In "47d44m04s", and in "47d44m04sN", the first s is no hemisphere.
_SECONDS_LETTER = re.compile(r"(\dm ?[\d.,]+)s")
_RUN_TOGETHER = re.compile(r"(\d{2,3})(\d\d)(\d\d)?(\.\d*)?")


def degrees(cell: Any) -> float:
    """Return an angle in decimal degrees, or NaN.

    It reads 52.5 N, W 3,2, 52° 30′ 10″, 52:30:10, 52d30m10s, 5230.17N and 523010N.
    """
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return math.nan
    text = " ".join(cell.lower().replace("−", "-").replace("–", "-").split())
    if not (found := _ANGLE.fullmatch(_SECONDS_LETTER.sub(r"\1", text))):
        return math.nan
    before, sign, *parts, after = found.groups("")
    if before + after and not parts[1] and (joined := _RUN_TOGETHER.fullmatch(parts[0])):
        parts = [each for each in joined.groups()[:3] if each]
        parts = [*parts[:-1], parts[-1] + (joined[4] or ""), ""][:3]
    whole, minutes, seconds = (float(part.replace(",", ".") or 0) for part in parts)
    # Only the last part may have decimals, so "1.5-2.5" is no angle.
    if max(minutes, seconds) >= 60 or (parts[1] and whole % 1) or (parts[2] and minutes % 1):
        return math.nan
    return (-1 if sign == "-" or before + after in ("s", "w") else 1) * (
        whole + minutes / 60 + seconds / 3600
    )

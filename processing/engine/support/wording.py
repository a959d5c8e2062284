"""Numbers as they read in messages."""

from __future__ import annotations

from collections.abc import Sequence


def number(value: float, digits: int = 3) -> str:
    """Rounded to significant digits, with an exponent only for very large or small values."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.10g}" if 1e-4 <= abs(rounded) < 1e9 else f"{rounded:.{digits}g}"


def distance(value: float, unit: str = "m") -> str:
    if unit != "m":
        return f"{number(value)} {unit}"
    return f"{number(value / 1000)} km" if value >= 1000 else f"{number(value)} m"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def for_each(values: Sequence[float], names: Sequence[str]) -> str:
    """Return one number as it is, or several with the name of each."""
    if len(values) == 1:
        return number(values[0])
    return listed([f"{number(value)} for {name}" for value, name in zip(values, names)])

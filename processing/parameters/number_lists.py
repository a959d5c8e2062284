"""Lists of numbers as people type them: 1.5,2.5 or, with decimal commas, 1,5; 2,5."""

from __future__ import annotations

import re

from ..engine.support import Array, InterpolationError
from ..layers.tables.cells.numbers import to_numbers

LISTS = ("BREAKS", "DEPTHS", "TIMES", "MISSING_VALUES")
_INNER_COMMA = re.compile(r"(?<=\d),(?=\d)")
# No number has two commas, so those of 1,2,3 can only separate.
_CHAIN = re.compile(r"\d,\d+,[-+\d]")
_THOUSANDS = re.compile(r"(?<!\d)[1-9]\d{0,2},\d{3}(?!\d)")
_SPACED = re.compile(r"\d,?\s+[-+\d]")


def with_decimal_points(name: str, text: str) -> str:
    """Return a parameter's list with points for its decimal commas, so that any comma left separates.

    Commas are decimal only where semicolons separate. A list that reads both ways is refused.
    """
    plain = text.strip("[] ").replace("−", "-")
    commas = len(_INNER_COMMA.findall(plain))
    # 1,000 and 0,05 are hardly two numbers each, but 00,06,12 are three hours.
    in_doubt = bool(re.search(r"\d,0\d", plain) and not re.match(r"0\d", plain))
    if commas and not _CHAIN.search(plain):
        if ";" not in plain:
            in_doubt |= "." not in plain and bool(_SPACED.search(plain))
        elif "." in plain or len(_THOUSANDS.findall(plain)) == commas:
            in_doubt = True
        else:
            return _INNER_COMMA.sub(".", plain)
    if in_doubt:
        raise InterpolationError(
            f'{name} is "{text}", where a comma may separate two numbers or be part of one. '
            "Write the list like 0.5, 18.5, 1000."
        )
    return plain


def listed_numbers(name: str, text: str) -> Array:
    """Return the numbers of a parameter's list, with NaN for an item that is none."""
    return to_numbers(re.findall(r"[^,;\s]+", with_decimal_points(name, text)))


def may_be_one_item(text: str) -> bool:
    """Tell whether a list such as 18,5 or 0/10/2,5 is also one item with a decimal comma."""
    return "," in text and bool(re.fullmatch(r"([-+−]?\d+(,\d+)?(/|$))+", text))

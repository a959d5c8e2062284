"""Warnings of fitted scales that lie at the bounds of what the data can show."""

from __future__ import annotations

from ..support import Monitor, distance, number
from .candidates import Candidate, Guess


def warn_of_bounds(candidate: Candidate, guess: Guess, monitor: Monitor) -> tuple[str, ...]:
    """Warn of each, and return the cautions that the verdict should carry."""
    origin, unit = candidate.draft.model.origin, candidate.sample.domain.geometry.unit
    main, cautions = "length2" if guess.get("share2", 0) > 1 else "length", []
    for name, scale in candidate.scales.items():
        if max(guess[name], guess.get(f"{name}2", 0)) < 3 * scale.low:
            monitor.warn(
                f"The fitted {name.upper()}, {number(guess[name])}, is near its lower bound: "
                f"observations say nothing of any other {name.removesuffix('_scale')}, and the map is "
                "flat there. Give that scale if you know it."
                + (" Check the statistics that you gave." if origin.given else "")
            )
    for name in sorted({"length", "length2"} & guess.keys()):
        (shortest, longest), length = candidate.limits[name], distance(guess[name], unit)
        if guess[name] > 0.99 * longest:
            ways = " or ".join(each for each in ("TREND", "COVARIATES") if each in origin.untried)
            words = (
                f"The fitted length, {length}, is at its upper bound, set by the extent of the data: "
                "the field varies on larger scales than they cover. The map holds among the "
                "observations, but the error far from them may be too small."
                + (f" {ways} may describe the large scale better." if ways else "")
            )
        elif guess[name] < 1.01 * shortest:
            words = (
                f"The fitted length, {length}, is at its lower bound, under the spacing of the sites: "
                "at that scale neighbours say nothing of each other, and the map is flat between them."
            )
        else:
            continue
        if name == main:
            monitor.warn(words)
            cautions.append(words)
        else:
            monitor.info(
                f"The length of the weaker scale, {length}, is at a bound of what the sites can show."
            )
    return tuple(cautions)

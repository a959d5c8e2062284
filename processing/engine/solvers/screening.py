"""Leave-one-out in closed form (Dubrule 1983), and gross errors taken out worst first."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..support import Array, Monitor, lapack


@dataclass(frozen=True)
class LeftOut:
    """Each site against its prediction from all the others. NaN where they cannot predict it."""

    residual: Array  # observed less predicted
    spread: Array  # its standard deviation, noise included
    suspect: Array


def withhold(whitener: Array, weights: Array, groups: Iterable[Array], monitor: Monitor) -> Array:
    """Return each site's residual and its spread, with each group of sites left out in turn.

    Sites in no group get NaN, as do those of a group that the rest cannot predict.
    """
    found = np.full((2, len(weights)), np.nan)
    for sites in groups:
        monitor.check()
        # The whitener is lower triangular.
        columns = whitener[sites.min() :, sites].astype(float)
        own = weights[sites].astype(float)
        full = lapack.product(columns.T, columns)
        root = full - lapack.product(own[:, 1:], own[:, 1:].T)
        if lapack.factorise(root) and (root.diagonal() ** 2 > 1e-9 * full.diagonal()).all():
            lapack.invert(root)
            root = np.tril(root)
            found[:, sites] = (root @ own[:, 0]) @ root, np.linalg.norm(root, axis=0)
    return found


def leave_out(
    whitener: Array, weights: Array, threshold: float, monitor: Monitor, among: int = 0
) -> LeftOut:
    """Return each site's residual. A site's neighbours are judged only once worse sites are gone.

    `weights` is K⁻¹ · the right-hand sides; its first column holds the weights of dual kriging.
    `among` counts the rows of a larger problem of which these are a part.
    """
    dual = weights[:, 0].astype(float)
    trend = weights[:, 1:].astype(float)
    full = np.einsum("ij,ij->j", whitener, whitener).astype(float)
    precision = full - np.square(trend).sum(axis=1)
    precision[precision < 1e-9 * full] = np.nan
    residual, spread = dual / precision, precision**-0.5
    suspect = np.zeros(len(dual), dtype=bool)
    removed = np.zeros((0, len(dual)))
    # Where more than a quarter would go, the statistics are at fault, not the sites.
    for _ in range(min(max(len(dual), among) // 4, 500)):
        monitor.check()
        scores = np.nan_to_num(dual**2 / precision)
        worst = int(np.argmax(scores))
        if scores[worst] <= threshold**2:
            break
        column = lapack.multiply(whitener, whitener[:, [worst]].copy(), transposed=True)[:, 0]
        column = (column - trend @ trend[worst] - removed[:, worst] @ removed) / np.sqrt(
            precision[worst]
        )
        dual = dual - column * dual[worst] / np.sqrt(precision[worst])
        precision = precision - column**2
        precision[precision < 1e-9 * full] = precision[worst] = np.nan
        suspect[worst] = True
        removed = np.vstack([removed, column])
    return LeftOut(residual, spread, suspect)

"""Scores default maps against simulated fields that are known everywhere.

Withheld sites cannot show what a map does in an empty corner, whether a block's mean is right, or
whether a probability is true.
"""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial import Delaunay

SIDE, BLOCK, SEEDS = 60, 20, 2
AXIS = np.arange(SIDE) + 0.5
X, Y = np.meshgrid(AXIS, AXIS)
CELLS = np.column_stack([X.ravel(), Y.ravel()])
# Nine blocks, then the whole: west, south and width.
SQUARES = [(x, y, BLOCK) for y in range(0, SIDE, BLOCK) for x in range(0, SIDE, BLOCK)] + [
    (0, 0, SIDE)
]
# A map misleads if its 95 % intervals hold under this share of the cells, or its total is so many errors off.
LEAST_COVERAGE, MOST_ERRORS = 0.85, 3.0


def gaussian_field(
    random: np.random.Generator, length: float, is_smooth: bool = False
) -> np.ndarray:
    """Return an exponential or Matérn 3/2 field, cut from a periodic one four times as wide."""
    lags = np.minimum(np.arange(4 * SIDE), 4 * SIDE - np.arange(4 * SIDE))
    distances = np.hypot(*np.meshgrid(lags, lags)) / length
    covariance = np.exp(-distances) * (1 + distances if is_smooth else 1)
    amplitudes = np.sqrt(np.maximum(np.fft.fft2(covariance).real, 0))
    white = np.fft.fft2(random.normal(size=distances.shape))
    return np.fft.ifft2(amplitudes * white).real[:SIDE, :SIDE].ravel()


def fields(random: np.random.Generator) -> dict[str, np.ndarray]:
    x, y = CELLS.T
    from_river = np.abs(x - y - 15 + 5 * np.sin(x / 7))
    plume = 300 * np.exp(-(((x - random.uniform(20, 40)) / 8) ** 2) - ((y - 30) / 6) ** 2)
    return {
        "temperature": 8 + 3 * gaussian_field(random, 10),
        "heads": 90 - 0.15 * x + 0.1 * y + gaussian_field(random, 8, True),
        "lognormal": 20 * np.exp(gaussian_field(random, 10)),
        "rain": 5 * np.maximum(gaussian_field(random, 6, True), 0) ** 2,
        "cover": np.clip(70 + 40 * gaussian_field(random, 6, True), 0, 100),
        "plume": 3 * np.exp(0.3 * gaussian_field(random, 10)) + plume,
        "flood plain": 100 * np.exp(2 * np.exp(-from_river / 6) + 0.3 * gaussian_field(random, 5)),
    }


def surveys(random: np.random.Generator, truth: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the name of each way to sample, and the cells that it takes."""
    band = np.flatnonzero(np.abs(X - Y).ravel() < 16)
    yield "few", random.choice(len(CELLS), 35, replace=False)
    yield "spread", random.choice(len(CELLS), 120, replace=False)
    yield "band", random.choice(band, 120, replace=False)
    liking = np.exp(3.5 * np.argsort(np.argsort(truth)) / len(truth))
    yield "where high", random.choice(len(CELLS), 120, replace=False, p=liking / liking.sum())


def measure(
    package: Any, truth: np.ndarray, sites: np.ndarray
) -> tuple[dict[str, float], str, bool]:
    """Return the scores of one map, its verdict, and whether it misleads."""
    analysis = package.Interpolation(*CELLS[sites].T, truth[sites])
    found = analysis.at(*CELLS.T)
    rings = [np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * n + [x, y] for x, y, n in SQUARES]
    averages = analysis.over(
        [{"type": "Polygon", "coordinates": [each.tolist()]} for each in rings]
    )
    true_means = [truth.reshape(SIDE, SIDE)[y : y + n, x : x + n].mean() for x, y, n in SQUARES]
    errors_off = np.abs(averages.value - true_means) / averages.error
    is_held = np.abs(found.value - truth) <= 1.96 * found.observation_error
    is_inside = Delaunay(CELLS[sites]).find_simplex(CELLS) >= 0
    is_new = ~np.isin(np.arange(len(CELLS)), sites)
    threshold = 0.0 if truth.min() == 0 else float(np.quantile(truth[sites], 0.5))
    exceeds, usual = truth > threshold, np.mean(truth[sites] > threshold)
    chance = found.probability(threshold, of_sample=True)
    scores = {
        "among": is_held[is_inside & is_new].mean(),
        "beyond": is_held[~is_inside].mean(),
        "blocks": np.mean(errors_off[:-1] <= 1.96),
        "totals": float(errors_off[-1] <= 1.96),
        "Brier": np.mean((chance - exceeds) ** 2) / max(np.mean((usual - exceeds) ** 2), 0.01),
    }
    misleads = is_held[is_new].mean() < LEAST_COVERAGE or errors_off[-1] > MOST_ERRORS
    return scores, analysis.verdict().grade, bool(misleads)


def score_whole_maps(package: Any) -> None:
    """Print the coverage of 95 % intervals and the Brier score, then how often the verdict is right."""
    rows: dict[str, list[dict[str, float]]] = {}
    verdicts: Counter[tuple[bool, bool]] = Counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for seed in range(SEEDS):
            random = np.random.default_rng(seed)
            for truth in fields(random).values():
                for name, sites in surveys(random, truth):
                    scores, grade, misleads = measure(package, truth, sites)
                    rows.setdefault(name, []).append(scores)
                    verdicts[misleads, grade == "pass"] += 1
    print("Whole maps: the share of cells, blocks and totals inside their 95 % intervals")
    for name, trials in rows.items():
        means = (f"{key} {np.mean([each[key] for each in trials]):.3f}" for key in trials[0])
        print(f"  {name:12}", *means, sep="  ")
    for misleads, kind in ((False, "sound"), (True, "misleading")):
        total = verdicts[misleads, True] + verdicts[misleads, False]
        print(
            f"  The verdict passes {verdicts[misleads, True]} of {total} {kind} maps.", flush=True
        )

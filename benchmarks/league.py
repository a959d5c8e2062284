"""The defaults predict withheld real data, and are scored over the best peer of each set.

The peers run on the very same folds. Their predictions are kept in build/league until a set or
their code changes; delete that folder after upgrading a peer.
"""

from __future__ import annotations

import csv
import hashlib
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import league_peers
import numpy as np
from league_peers import Array, PeerFailed, Prediction, Predictor
from league_sets import derive
from scipy.stats import norm

CACHE = Path(__file__).resolve().parents[1] / "build" / "league"
HEADER = "set              RMSE   CRPS   low   mid  high  impossible  best peer: RMSE, CRPS"
ROW = "{:14}{:7.3f}{:7.3f}{:6.2f}{:6.2f}{:6.2f}{:12.0f}"


def engine(package: Any, lonlat: bool, train: Array, targets: Array) -> Prediction:
    found = package.Interpolation(*train.T, lonlat=lonlat).at(*targets.T)
    return found.value, found.observation_error


def withheld(predict: Predictor, rows: Array) -> Array:
    """Predicts each fold from the rest, and gives the truths, the values and their errors."""
    tests = (rows[:, 3] == fold for fold in np.unique(rows[:, 3]) if fold)
    return np.hstack([[rows[test, 2], *predict(rows[~test, :3], rows[test, :2])] for test in tests])


def losses(truth: Array, value: Array, error: Array) -> Array:
    """Gives the RMSE, and the continuous ranked probability score of a normal distribution."""
    miss, error = truth - value, np.maximum(error, 1e-12)
    z = miss / error
    crps = miss * (2 * norm.cdf(z) - 1) + error * (2 * norm.pdf(z) - 1 / np.sqrt(np.pi))
    return np.array([np.sqrt(np.mean(miss**2)), crps.mean()])


def coverage(truth: Array, value: Array, error: Array) -> list[float]:
    """Gives the share inside the 95 % interval, from the lowest third of values to the highest."""
    inside = np.abs(truth - value) <= 1.96 * error
    return [third.mean() for third in np.array_split(inside[np.argsort(value, kind="stable")], 3)]


def peer_losses(peers: dict[str, Predictor], rows: Array, lonlat: bool) -> dict[str, Array]:
    """Scores the peers on one set, and leaves out any that fails there."""
    source = Path(league_peers.__file__)
    code = source.read_bytes() + source.with_suffix(".R").read_bytes()
    key = hashlib.sha256(code + rows.tobytes() + bytes([lonlat])).hexdigest()[:16]
    if lonlat:
        rows = np.c_[league_peers.flattened(rows[:, :2]), rows[:, 2:]]
    CACHE.mkdir(parents=True, exist_ok=True)
    found = {}
    for name, peer in peers.items():
        kept = CACHE / f"{key}-{name}.npy"
        try:
            if not kept.exists():
                np.save(kept, withheld(peer, rows))
            found[name] = losses(*np.load(kept))
        except PeerFailed as failure:
            print(f"The peer {name} failed on the next set: {failure}")
    return found


def score_league(package: Any, folder: Path | None = None) -> None:
    """Prints the scores on a folder of sets, or else on the twelve that league_sets derives."""
    if folder is None:
        with tempfile.TemporaryDirectory() as scratch:
            derive(Path(scratch))
            return score_league(package, Path(scratch))
    sets = list(csv.DictReader(Path(folder, "sets.csv").read_text().splitlines()))
    if not sets:
        print("The league has no sets to score.")
        return
    peers, scores = league_peers.installed(), []
    print(
        "RMSE and CRPS over the best peer's; coverage of the 95 % interval by third of the values"
    )
    print(HEADER)
    for each in sets:
        header, *lines = Path(folder, f"{each['name']}.csv").read_text().splitlines()
        rows, lonlat = np.loadtxt(lines, delimiter=","), header.startswith("lon")
        ours = withheld(partial(engine, package, lonlat), rows)
        theirs = peer_losses(peers, rows, lonlat)
        rivals = np.array(list(theirs.values()))
        impossible = np.sum(ours[1] < 0) * int(each["nonnegative"])
        scores.append([*losses(*ours) / rivals.min(axis=0), *coverage(*ours), impossible])
        best = ", ".join(list(theirs)[index] for index in rivals.argmin(axis=0))
        print(f"{ROW.format(each['name'], *scores[-1])}  {best}", flush=True)
    table = np.array(scores)
    ratios = np.exp(np.log(table[:, :2]).mean(axis=0))
    summary = ROW.format(
        f"all {len(sets)}", *ratios, *table[:, 2:5].mean(axis=0), table[:, 5].sum()
    )
    print(f"{summary}  (geometric means, means, sum)")

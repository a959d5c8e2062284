"""Time the engine and the whole qgis_process command beside their peers, and print the ratios."""

from __future__ import annotations

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import command, environment, measure
from peers import DENSE_LIMIT, PEERS, exact, lacking
from workloads import NOISE, SIDE, WORKLOADS, Workload

HERE = Path(__file__).resolve().parent
REPEATS = 3


def time_peer(name: str, work: Workload, sites: np.ndarray, values: np.ndarray, rows: int) -> float:
    """For the whole grid, scaled up from some of its rows; the set-up is counted once."""
    step = work.cells // rows
    targets = work.centres(
        np.arange(work.cells**2).reshape(work.cells, -1)[step // 2 :: step].ravel()
    )
    seconds = []
    for part in (targets[:2], targets[:2], targets):
        start = time.perf_counter()
        PEERS[name](work, sites, values, part)
        seconds.append(time.perf_counter() - start)
    return seconds[1] + (seconds[2] - seconds[1]) * work.cells**2 / len(targets)


def compare(name: str, folder: Path, options: argparse.Namespace) -> None:
    work = WORKLOADS[name]
    sites, values = work.observations()
    table = np.column_stack([sites, values])
    np.save(folder / "observations.npy", table)
    np.savetxt(folder / "observations.csv", table, "%.6f", ",", header="x,y,value", comments="")
    profile = environment(folder)
    count = work.cells**2
    picks = np.random.default_rng(1).choice(
        count, 20_000 if work.count <= DENSE_LIMIT else 200, False
    )
    if options.every_cell and work.count <= DENSE_LIMIT:
        picks = np.arange(count)
    truth = exact(work, sites, values, work.centres(picks))
    print(f"\n{name}: deviations are over {len(picks):,} cells, map / error, in signal deviations")

    def report(label: str, seconds: float, found: np.ndarray | None, more: str = "") -> None:
        line = f"  {label:22}{seconds:7.2f} s{more}"
        if found is not None:
            rms, most = (
                np.sqrt(np.mean((found - truth) ** 2, axis=1)),
                np.abs(found - truth).max(axis=1),
            )
            line += f"  rms {rms[0]:.1e} / {rms[1]:.1e}, at most {most[0]:.1e} / {most[1]:.1e}"
        print(line, flush=True)

    peer_times = []
    for peer in work.peers:
        if remedy := lacking(peer):
            print(f"  {peer} is not installed; {remedy}")
            continue
        peer_times.append(time_peer(peer, work, sites, values, options.peer_rows))
        local = work.count > DENSE_LIMIT
        report(
            peer,
            peer_times[-1],
            PEERS[peer](work, sites, values, work.centres(picks)) if local else None,
        )

    def ours(label: str, runs: list[tuple[float, float]], found: np.ndarray | None) -> None:
        seconds, memory = sorted(runs)[len(runs) // 2]
        ratio = f"{min(peer_times) / seconds:5.0f} times the fastest peer" if peer_times else ""
        report(label, seconds, found, f"{memory:6.0f} MB{ratio}")

    for label, without in (("engine", []), ("without threadpoolctl", ["threadpoolctl"])):
        arguments = [sys.executable, str(HERE / "engine_run.py"), name, str(folder), *without]
        importable = {**profile, "PYTHONPATH": profile["QGIS_PLUGINPATH"]}
        runs = [measure(arguments, importable) for _ in range(REPEATS)]
        found = np.array(
            [np.load(folder / f"{each}.npy").ravel()[picks] for each in ("value", "error")]
        )
        ours(
            label,
            [(float(printed), memory) for _, memory, printed in runs],
            None if without else found,
        )
    parameters = {
        "INPUT": folder / "observations.csv",
        "FIELD": "value",
        "INPUT_CRS": "EPSG:32631",
        "COVARIANCE": 1 if work.family == "gaussian" else 2,
        "LENGTH": work.length,
        "SIGNAL": 1,
        "NOISE": NOISE,
        "BACKGROUND_VALUE": 0,
        "EXTENT": f"0,{SIDE},0,{SIDE}",
        "PIXEL_SIZE": SIDE / work.cells,
        "OUTPUT": folder / "map.tif",
        "OUTPUT_ERROR": folder / "error.tif",
    }
    ours(
        "qgis_process",
        [measure(command("oi:map", parameters), profile)[:2] for _ in range(REPEATS)],
        None,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=", ".join(WORKLOADS))
    parser.add_argument("--peer-rows", type=int, default=80, help="rows of the grid that peers map")
    parser.add_argument("--every-cell", action="store_true", help="check the surveys in every cell")
    chosen = parser.parse_args()
    for workload in chosen.workloads or WORKLOADS:
        if workload not in WORKLOADS:
            parser.error(f"choose from {', '.join(WORKLOADS)}")
        with tempfile.TemporaryDirectory() as scratch:
            compare(workload, Path(scratch), chosen)

"""The league's peers predict a value, and the error of a new measurement, with no settings.

Each takes rows of x, y and value, and rows of x and y, all on a plane.
"""

from __future__ import annotations

import shutil
import subprocess
import tempfile
import warnings
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Callable

import numpy as np
from scipy.spatial.distance import cdist

Array = np.ndarray
Prediction = tuple[Array, Array]
Predictor = Callable[[Array, Array], Prediction]
EARTH_RADIUS_KM = 6371


class PeerFailed(Exception):
    """A peer could not predict a set."""


def flattened(lonlat: Array) -> Array:
    """Projects degrees to kilometres, stereographically about their middle."""
    lon, lat = np.radians(lonlat).T
    lon, middle = lon - np.angle(np.exp(1j * lon).mean()), lat.mean()
    up = np.sin(middle) * np.sin(lat) + np.cos(middle) * np.cos(lat) * np.cos(lon)
    north = np.cos(middle) * np.sin(lat) - np.sin(middle) * np.cos(lat) * np.cos(lon)
    return 2 * EARTH_RADIUS_KM * np.c_[np.cos(lat) * np.sin(lon), north] / (1 + up[:, None])


def inverse_distance(train: Array, targets: Array) -> Prediction:
    """Weighs by inverse squared distance, and takes the leave-one-out RMSE as every error."""
    sites, values = train[:, :2], train[:, 2]
    floor = (1e-9 * np.ptp(sites, axis=0).max()) ** 2
    among, towards = (1 / (cdist(each, sites, "sqeuclidean") + floor) for each in (sites, targets))
    np.fill_diagonal(among, 0)
    error = np.sqrt(np.mean((among @ values / among.sum(axis=1) - values) ** 2))
    return towards @ values / towards.sum(axis=1), np.full(len(targets), error)


def sklearn(train: Array, targets: Array) -> Prediction:
    """Fits a Matérn 3/2 covariance and white noise by likelihood."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    extent = np.ptp(train[:, :2], axis=0).max()
    kernel = kernels.ConstantKernel() * kernels.Matern(0.1, nu=1.5) + kernels.WhiteKernel(0.1)
    model = GaussianProcessRegressor(kernel, normalize_y=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        model.fit(train[:, :2] / extent, train[:, 2])
    return model.predict(targets / extent, return_std=True)


def in_r(package: str, train: Array, targets: Array) -> Prediction:
    """Kriges with gstat's automatic variogram, or with fields' spatialProcess."""
    with tempfile.TemporaryDirectory() as scratch:
        files = [Path(scratch, name) for name in ("train", "targets", "output")]
        np.savetxt(files[0], train)
        np.savetxt(files[1], targets)
        script = Path(__file__).with_suffix(".R")
        done = subprocess.run(["Rscript", script, package, *files], capture_output=True, text=True)
        if done.returncode:
            raise PeerFailed(" ".join(done.stderr.split())[:200])
        value, error = np.loadtxt(files[2], ndmin=2).T
    if not np.isfinite([value, error]).all():
        raise PeerFailed("Some predictions are missing.")
    return value, error


def r_has(package: str) -> bool:
    if not shutil.which("Rscript"):
        return False
    test = f"quit(status = !nzchar(system.file(package = '{package}')))"
    return subprocess.run(["Rscript", "-e", test], capture_output=True).returncode == 0


def installed() -> dict[str, Predictor]:
    """Gives the peers that can run here, and names those that cannot."""
    found: dict[str, Predictor] = {"idw": inverse_distance}
    for name, peer, present in (
        ("sklearn", sklearn, find_spec("sklearn")),
        ("gstat", partial(in_r, "gstat"), r_has("gstat")),
        ("fields", partial(in_r, "fields"), r_has("fields")),
    ):
        if present:
            found[name] = peer
        else:
            print(f"The peer {name} is skipped: it is not installed.")
    return found

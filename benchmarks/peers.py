"""Other ways to make the map and its error. gstat and gridpp use their 50 nearest observations."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist
from workloads import NOISE, Workload

Array = np.ndarray
NEIGHBOURS = 50
DENSE_LIMIT = 5000


def dense(work: Workload, sites: Array, values: Array, targets: Array) -> Array:
    system = work.covariance(cdist(sites, sites)) + NOISE**2 * np.eye(len(sites))
    lower = cholesky(system, lower=True)
    weights = cho_solve((lower, True), values)
    parts = []
    for part in np.array_split(targets, max(1, len(targets) // 2000)):
        cross = work.covariance(cdist(part, sites)).T
        mean = weights @ cross
        whitened = solve_triangular(lower, cross, lower=True, overwrite_b=True, check_finite=False)
        parts.append([mean, np.sqrt(1 - np.einsum("ij,ij->j", whitened, whitened))])
    return np.hstack(parts)


def sklearn(work: Workload, sites: Array, values: Array, targets: Array) -> Array:
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    gaussian = work.family == "gaussian"
    kernel = (
        kernels.RBF(work.length / np.sqrt(2)) if gaussian else kernels.Matern(work.length, nu=0.5)
    )
    model = GaussianProcessRegressor(kernel, alpha=NOISE**2, optimizer=None).fit(sites, values)
    parts = np.array_split(targets, max(1, len(targets) // 2000))
    return np.hstack([model.predict(part, return_std=True) for part in parts])


def gridpp(work: Workload, sites: Array, values: Array, targets: Array) -> Array:
    import gridpp as library

    library.set_omp_threads(os.cpu_count())

    def points(xy: Array) -> object:
        zeros = np.zeros(len(xy))
        return library.Points(xy[:, 1], xy[:, 0], zeros, zeros, library.Cartesian)

    m, n = len(targets), len(sites)
    mean, variance = library.optimal_interpolation_full(
        points(targets), np.zeros(m), np.ones(m), points(sites), values, np.full(n, NOISE**2),
        np.zeros(n), np.ones(n), library.BarnesStructure(work.length / np.sqrt(2)), NEIGHBOURS,
    )  # fmt: skip
    return np.array([mean, np.sqrt(variance)])


def gstat(work: Workload, sites: Array, values: Array, targets: Array) -> Array:
    model = "Gau" if work.family == "gaussian" else "Exp"
    script = f"""v <- vgm(1, "{model}", {work.length}, Err={NOISE**2})
        k <- krige(z~1, ~x+y, obs, at, v, beta=0, nmax={NEIGHBOURS}, debug.level=0)"""
    return _in_r(script, sites, values, targets)


def gstat_automatic(work: Workload, sites: Array, values: Array, targets: Array) -> Array:
    """The best fit of three families to the variogram of up to 10,000 sites, then ordinary kriging."""
    script = f"""set.seed(0)
        cloud <- variogram(z~1, ~x+y, obs[sample(nrow(obs), min(nrow(obs), 10000)), ])
        v <- suppressWarnings(fit.variogram(cloud, vgm(c("Exp", "Sph", "Gau"))))
        k <- krige(z~1, ~x+y, obs, at, v, nmax={NEIGHBOURS}, debug.level=0)
        k$var1.var <- pmax(k$var1.var - v$psill[1], 0)"""
    return _in_r(script, sites, values, targets)


def _in_r(kriging: str, sites: Array, values: Array, targets: Array) -> Array:
    script = f"""suppressMessages(library(gstat))
        read <- function(f, names) setNames(as.data.frame(matrix(
            readBin(f, "double", file.size(f) / 8), ncol=length(names), byrow=TRUE)), names)
        obs <- read("obs", c("x","y","z"))
        at <- read("at", c("x","y"))
        {kriging}
        writeBin(c(k$var1.pred, sqrt(k$var1.var)), "out")"""
    with tempfile.TemporaryDirectory() as folder:
        np.column_stack([sites, values]).tofile(Path(folder, "obs"))
        targets.tofile(Path(folder, "at"))
        subprocess.run(["Rscript", "-e", script], cwd=folder, check=True)
        return np.fromfile(Path(folder, "out")).reshape(2, -1)


def exact(work: Workload, sites: Array, values: Array, groups: Array) -> Array:
    """At groups of neighbouring cells. Past DENSE_LIMIT observations, from each group's 2,000 nearest."""
    if len(sites) <= DENSE_LIMIT:
        return dense(work, sites, values, work.centres(groups.ravel()))
    tree, parts = cKDTree(sites), []
    for targets in map(work.centres, groups):
        near = tree.query(targets.mean(axis=0), 2000)[1]
        parts.append(dense(work, sites[near], values[near], targets))
    return np.hstack(parts)


PEERS = {peer.__name__: peer for peer in (dense, sklearn, gridpp, gstat, gstat_automatic)}


def lacking(peer: str) -> str | None:
    """How to get a peer that is missing."""
    if peer == "gridpp" and find_spec(peer) is None:
        return ".venv/bin/pip install --no-deps gridpp adds it"
    if peer.startswith("gstat"):
        load = ["Rscript", "-e", "library(gstat)"]
        if not shutil.which(load[0]) or subprocess.run(load, capture_output=True).returncode:
            return "install R, and gstat from CRAN"
    return None

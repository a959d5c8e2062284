"""The estimator as textbooks write it, sharing no code with the engine."""

import numpy as np

RADIUS = 6_371_008.8
CORRELATIONS = {
    "gaussian": lambda r: np.exp(-(r**2)),
    "exponential": lambda r: np.exp(-r),
    "matern32": lambda r: (1 + r) * np.exp(-r),
    "matern52": lambda r: (1 + r + r**2 / 3) * np.exp(-r),
    "spherical": lambda r: np.where(r < 1, 1 - 1.5 * r + 0.5 * r**3, 0),
    "cauchy": lambda r: 1 / (1 + r**2),
}


def planar(a, b):
    return np.sqrt(((a[:, None] - b[None]) ** 2).sum(axis=2))


def chord(a, b):
    """By the haversine formula, between rows of longitude and latitude."""
    (lon_a, lat_a), (lon_b, lat_b) = np.radians(a).T[:, :, None], np.radians(b).T[:, None]
    east, north = np.sin((lon_a - lon_b) / 2), np.sin((lat_a - lat_b) / 2)
    return 2 * RADIUS * np.sqrt(north**2 + np.cos(lat_a) * np.cos(lat_b) * east**2)


def covariance(family, length, signal, distance=planar):
    return lambda a, b: signal**2 * CORRELATIONS[family](distance(a, b) / length)


def solve(system, cross, prior, values, design=None, target_design=None):
    """Universal kriging with Lagrange multipliers: the estimate and its error covariance."""
    if design is not None:
        terms = design.shape[1]
        system = np.block([[system, design], [design.T, np.zeros((terms, terms))]])
        cross = np.vstack([cross, target_design.T])
    weights = np.linalg.solve(system, cross)
    explained = weights.T @ cross if np.ndim(prior) == 2 else (weights * cross).sum(axis=0)
    return weights[: len(values)].T @ values, prior - explained


def krige(cov, sites, values, noise, targets, design=None, target_design=None):
    """The estimate and its error."""
    system = cov(sites, sites) + np.diag(np.broadcast_to(noise, len(sites)) ** 2)
    prior = cov(sites[:1], sites[:1])[0, 0]
    value, variance = solve(system, cov(sites, targets), prior, values, design, target_design)
    return value, np.sqrt(np.maximum(variance, 0))


def draw(cov, points, random, count=None):
    """Values of a random field, with a column for each draw if `count` is given."""
    variances, modes = np.linalg.eigh(cov(points, points))
    shape = len(points) if count is None else (len(points), count)
    return (modes * np.sqrt(np.maximum(variances, 0))) @ random.normal(size=shape)


def survey(seed=0, count=60, family="matern32", length=15.0, signal=2.0, noise=0.3, side=100.0):
    random = np.random.default_rng(seed)
    sites = random.uniform(0, side, (count, 2))
    values = draw(covariance(family, length, signal), sites, random)
    return sites, values + random.normal(0, noise, count)


def stencil_covariance(cov, first, second):
    """Between quantities that are each a list of (weight, offset) at some points."""
    (a, ours), (b, theirs) = first, second
    return sum(
        np.outer(v * np.ones(len(a)), w * np.ones(len(b))) * cov(a + p, b + q)
        for v, p in ours
        for w, q in theirs
    )


def slope(axis, step, factor=1.0):
    offset = step * np.eye(2)[axis]
    return [(factor / (2 * step), offset), (-factor / (2 * step), -offset)]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))

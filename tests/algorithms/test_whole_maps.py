"""The default map is right everywhere: beyond the data, at bounds, around extremes and in its verdict."""

import numpy as np
import pytest
import textbook
from desk import Raster, column
from numpy.testing import assert_allclose
from scipy.stats import norm

from optimal_interpolation import Interpolation

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
AXIS = np.arange(0.5, 100)


def split(seed, count, kept, **statistics):
    """Return sites with a standard field's values, and other places with theirs."""
    points, latent = textbook.survey(seed, count + kept, signal=1, **statistics)
    latent -= latent.mean()
    return points[:count], latent[:count], points[count:], latent[count:]


def test_beyond_a_band_of_skewed_samples_the_map_stays_under_the_greatest():
    random = np.random.default_rng(0)
    along, across = random.uniform(0, 100, 150), random.uniform(0, 20, 150)
    values = np.exp(2 * np.exp(-across / 8) + 0.3 * np.sin(along / 9) + random.normal(0, 0.3, 150))
    analysis = Interpolation(along, along + across, values)
    model = analysis.model.model
    assert model.signal < 1.35 * model.transform.forward(values).std()
    assert np.mean(analysis.on_grid(AXIS, AXIS).value > values.max()) < 0.03


def test_heads_keep_their_slope_beyond_the_wells():
    sites, latent = textbook.survey(0, 60, signal=0.2, noise=0.02)
    found = Interpolation(*sites.T, 120 - 0.2 * sites[:, 0] + latent).at([100, 115], [50, 50])
    assert np.diff(found.value)[0] == pytest.approx(-3, abs=1)


@pytest.mark.parametrize("seed", range(3))
def test_celsius_and_kelvin_give_one_map(seed):
    sites, latent = textbook.survey(seed, 80, signal=0.5, noise=0.2)
    height = np.random.default_rng(seed).uniform(0, 1500, 80)
    celsius = latent - 0.0065 * height
    celsius += 0.05 - celsius.min()
    summits = [
        Interpolation(*sites.T, celsius + zero, covariates=[height])
        .at(50, 50, covariates=[2500])
        .value
        - zero
        for zero in (0, 273.15)
    ]
    assert summits[0] < -4 and summits[0] == pytest.approx(summits[1], abs=0.01)


def test_a_floor_is_guessed_on_evidence_and_the_log_says_which(desk):
    sites, latent, _, _ = split(1, 300, 0, length=6, noise=0.1)
    evidence = {
        "below a detection limit": [f"{10 + v:.2f}" if v > 0.8 else "<10.8" for v in latent],
        "many values are zero": np.where(
            np.arange(300) == latent.argmin(), -0.01, np.maximum(latent, 0)
        ),
        "positive and skewed": np.exp(latent),
        "vary less the nearer they are to zero": (0.2 + sites[:, 0] / 100) * (1 + 0.15 * latent),
    }
    for words, values in evidence.items():
        value, _ = desk.map(INPUT=desk.xy(sites, value=values), PIXEL_SIZE=5)
        assert words in desk.log and "give a LOWER_BOUND" in desk.log and value.flat.min() >= 0
    desk.map(INPUT=desk.xy(sites, value=latent - latent.min()), PIXEL_SIZE=5)
    assert "floor" not in desk.log


def test_two_wrong_values_are_no_evidence_of_a_floor_and_do_not_clear_each_other(desk):
    sites, latent = textbook.survey(2, 200, signal=3, noise=0.4)
    celsius = latent - latent.min() + 1
    pair = np.argsort(np.linalg.norm(sites - 50, axis=1))[:2]
    celsius[pair] = 32 + 1.8 * celsius[pair]
    output = desk.run("validate", INPUT=desk.xy(sites, value=celsius))["OUTPUT"]
    assert set(np.flatnonzero(column(output, "oi_flag"))) == set(pair)
    assert "a hot spot or an error" in desk.log and "floor" not in desk.log


def test_a_value_near_zero_does_not_drag_an_automatic_logarithm_down(monkeypatch):
    """The comparison of transforms is made to favour the logarithm, so that its shift is tested."""
    monkeypatch.setattr("optimal_interpolation.processing.engine.automatic.transform._DOUBT", -1e3)
    sites, latent, _, _ = split(3, 150, 0, length=8, noise=0.4)
    maps = []
    for least in (1e-3, 1e-9):
        values = np.exp(latent)
        values[np.argsort(values)[:8]] = least * np.arange(1, 9)
        analysis = Interpolation(*sites.T, values)
        assert analysis.model.model.power == 0
        maps.append(analysis.on_grid(AXIS[::5], AXIS[::5]).value)
    assert textbook.rms(maps[0] - maps[1]) < 0.02 * maps[0].std()


@pytest.mark.parametrize("given", [{}, {"noise": 0.05}])
def test_dry_ground_is_as_likely_as_in_the_data(given):
    sites, latent, others, truth = split(4, 250, 400, length=12, noise=0.05)
    analysis = Interpolation(*sites.T, np.maximum(latent, 0) ** 1.5, **given)
    found = analysis.at(*others.T)
    chance = found.probability(0)
    assert chance.mean() == pytest.approx(np.mean(truth > 0), abs=0.05)
    assert chance[truth < -0.8].mean() < 0.2 and chance[truth > 0.8].mean() > 0.95
    for of_sample in (False, True):
        drawn = analysis.draws(*others[:100].T, count=400, of_sample=of_sample)
        assert np.mean(drawn > 0) == pytest.approx(
            chance[:100].mean(), abs=0.02 if of_sample else 0.05
        )
        assert drawn.mean() == pytest.approx(found.value[:100].mean(), rel=0.03)


def test_a_plateau_maps_near_its_ceiling(desk):
    sites, latent, others, truth = split(5, 250, 400, length=12, noise=0.05)
    job = {"INPUT": desk.xy(sites, value=np.clip(90 + 60 * latent, 0, 100))}
    value, _ = desk.estimate(**job, TARGETS=desk.xy(others, "targets.csv"))
    assert value.max() <= 100 and value[truth > 1].mean() > 98.5


def test_support_adds_the_nugget_to_errors_probabilities_classes_and_draws(desk):
    sites, values = textbook.survey(0, 80, noise=1)
    job = {"INPUT": desk.xy(sites, value=values), "PIXEL_SIZE": 10}
    job.update(COVARIANCE=3, LENGTH=15, SIGNAL=2, NOISE=1)
    value, error = desk.map(**job)
    assert "of the true field" in desk.log
    more = {"THRESHOLD": 1, "OUTPUT_PROBABILITY": desk.path("p.tif"), "BREAKS": "1"}
    same, wider = desk.map(**job, SUPPORT=1, OUTPUT_CLASSES=desk.path("classes.gpkg"), **more)
    assert "of a single sample" in desk.log and (same.flat == value.flat).all()
    assert_allclose(wider.flat, np.hypot(error.flat, 1), rtol=1e-5)
    chance = norm.sf(1, value.flat, wider.flat)
    assert_allclose(Raster.read(desk.path("p.tif")).flat, chance, atol=1e-5)
    assert column(desk.path("classes.gpkg"), "oi_exp_area")[1] == pytest.approx(
        100 * chance.sum(), rel=1e-4
    )
    drawn = Raster.read(desk.run("simulate", **job, SUPPORT=1, COUNT=300)["OUTPUT"]).values
    assert textbook.rms(drawn.std(axis=0) / wider.values) == pytest.approx(1, abs=0.03)


def test_support_reaches_every_algorithm_that_offers_it(desk):
    sites, values = textbook.survey(0, 60, noise=1)
    table = desk.xy(sites, value=values, other=values + sites[:, 0] / 50, depth=np.arange(60) % 5)
    job = {"INPUT": table, "COVARIANCE": 3, "LENGTH": 15, "SIGNAL": 2, "NOISE": 1}
    levels = {"DEPTH_FIELD": "depth", "DEPTH_SCALE": 5}

    def errors(support):
        common = {**job, "SUPPORT": support}
        series = desk.run("series", **common, POSITION_FIELD="x", STEP=10)["OUTPUT"]
        return [
            desk.estimate(**common, TARGETS=table, OUTPUT_COVARIANCE=desk.path("c.csv"))[1],
            np.loadtxt(desk.path("c.csv"), delimiter=",", skiprows=1)[:, 1:].diagonal() ** 0.5,
            column(series, "oi_error"),
            desk.map("slices", **common, **levels, DEPTHS="1", PIXEL_SIZE=20)[1].flat,
            desk.map("multivariate", **common, FIELDS=["value", "other"], PIXEL_SIZE=20)[1].flat,
        ]

    for field, sample in zip(errors(0), errors(1)):
        assert_allclose(sample, np.hypot(field, 1), rtol=1e-5)
    square = desk.shapes("square", ["POLYGON((20 20,60 20,60 60,20 60,20 20))"], 32631)
    desk.refuses(
        "SUPPORT.* cannot go with lines or polygons", "estimate", **job, TARGETS=square, SUPPORT=1
    )
    both = {"FIELDS": ["value", "other"], "COMBINATION": "1,1", "SUPPORT": 1}
    desk.refuses("SUPPORT.* cannot go with COMBINATION", "multivariate", **job, **both)


def test_a_lone_extreme_shows_in_the_map_and_its_error_and_throws_nothing_the_other_way():
    def head(x, y):
        return (
            50
            + 0.3 * np.sin(x / 25)
            + 0.2 * np.cos(y / 20)
            - 8 * np.exp(-np.hypot(x - 50, y - 50) / 3)
        )

    sites = np.mgrid[5:100:15.0, 5:100:15.0].reshape(2, -1)
    sites += np.random.default_rng(0).normal(0, 1, sites.shape) * (np.arange(49) != 24)
    values = head(*sites)
    analysis = Interpolation(*sites, values)
    found, truth = analysis.on_grid(AXIS, AXIS), head(*np.meshgrid(AXIS, AXIS))
    assert found.value.min() < 46 and found.value.max() < values.max() + 0.1
    near = np.hypot(*np.meshgrid(AXIS - 50, AXIS - 50)) < 15
    assert 0.3 < textbook.rms(((found.value - truth) / found.error)[near]) < 1.5
    verdict = analysis.verdict()
    assert verdict.suspects.tolist() == [24] and verdict.grade == "pass"
    assert "a hot spot or an error" in verdict.explain()


def test_the_local_error_has_no_creases():
    sites, latent = textbook.survey(3, 300, length=3, signal=1, noise=0.1)
    analysis = Interpolation(*sites.T, latent * np.where(sites[:, 0] < 50, 1, 6))
    assert analysis.model.model.local_error.exponent > 0.2

    def sharpest_bend(step):
        factor = analysis.at(np.arange(20, 80, step), 50).local_factor
        return np.abs(np.diff(factor, 2)).max() / step**2

    # At a crease the second difference would grow tenfold.
    assert sharpest_bend(0.002) < 2 * sharpest_bend(0.02)


def test_a_stationary_field_seldom_gets_a_pattern_in_its_error():
    fits = (Interpolation(*s.T, v) for s, v in (textbook.survey(seed, 100) for seed in range(10)))
    rules = [each.model.model.local_error for each in fits]
    assert sum(rule.factors[0] == rule.factors[1] and not rule.exponent for rule in rules) >= 4


def test_nothing_jumps_at_a_thousand_sites():
    sites, values = textbook.survey(6, 1001, "exponential", length=10, signal=1, noise=0.2)
    fewer, more = (
        Interpolation(*sites[:n].T, values[:n]).on_grid(AXIS, AXIS) for n in (1000, 1001)
    )
    assert textbook.rms(more.value - fewer.value) < 0.05 * textbook.rms(fewer.error)
    assert textbook.rms(more.error / fewer.error - 1) < 0.04


def test_sites_that_crowd_where_values_are_high_are_warned_of():
    points, latent = textbook.survey(7, 1500, length=6, signal=1, noise=0.1)
    random = np.random.default_rng(0)
    for weights, is_crowded in ((np.exp(latent), True), (np.ones(1500), False)):
        chosen = random.choice(1500, 120, replace=False, p=weights / weights.sum())
        verdict = Interpolation(*points[chosen].T, np.exp(latent[chosen])).verdict()
        assert ("sites crowd where values are high" in verdict.explain()) == is_crowded


@pytest.mark.parametrize("bearing", [20, 110])
def test_a_bank_along_cross_sections_is_not_taken_for_noise(bearing):
    along, across = (
        each.ravel() for each in np.meshgrid(np.arange(30) * 200.0, np.arange(-20, 21, 5.0))
    )
    height = 2 * np.sin(along / 1500) + 1.5 / (1 + np.exp(-across / 4))
    sine, cosine = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
    noisy = height + np.random.default_rng(0).normal(0, 0.02, len(height))
    analysis = Interpolation(along * sine + across * cosine, along * cosine - across * sine, noisy)
    assert analysis.cross_validate().rmse < 0.1


def test_a_shore_among_soundings_has_no_stripes():
    x, y = (
        each.ravel() for each in np.meshgrid(np.arange(-400, 401, 50.0), np.arange(-240, 241, 80.0))
    )
    inside = np.hypot(x / 450, y / 300) < 1
    turn = np.linspace(0, 2 * np.pi, 80, endpoint=False)
    x, y = np.append(x[inside], 450 * np.cos(turn)), np.append(y[inside], 300 * np.sin(turn))
    depth = (
        20
        * np.maximum(1 - (x / 450) ** 2 - (y / 300) ** 2, 0).round(9)
        * (1 + 0.2 * np.sin(x / 150))
    )
    assert "stripes" not in Interpolation(x, y, depth).verdict().explain()


def test_few_noisy_sites_do_not_claim_to_be_exact():
    noises = [
        Interpolation(*sites.T, values, stationary=True).model.noise
        for sites, values in (
            textbook.survey(seed, 25, "exponential", noise=0.6) for seed in range(8)
        )
    ]
    assert min(noises) > 0.1


@pytest.mark.parametrize("factor", [1e-12, 1e4])
def test_the_doubt_around_an_extreme_does_not_inflate_a_logarithms_map(factor):
    sites, latent, _, _ = split(1, 150, 0, length=10, noise=0.2)
    values = np.exp(latent)
    sound = Interpolation(*sites.T, values, transform="logarithm").on_grid(AXIS, AXIS).value
    values[0] *= factor
    found = Interpolation(*sites.T, values, transform="logarithm").on_grid(AXIS, AXIS).value
    assert np.quantile(found / sound, 0.98) < 1.5

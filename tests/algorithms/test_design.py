"""oi:design."""

from pathlib import Path

import numpy as np
import pytest
import textbook
from desk import STATISTICS, Raster, as_layer, column
from numpy.testing import assert_allclose

SITES = textbook.survey(0, 30)[0]
COV = textbook.covariance("matern32", 15, 2)
AREA = np.mgrid[1.25:100:2.5, 1.25:100:2.5].reshape(2, -1).T
GIVEN = {
    **STATISTICS,
    "FIELD": None,
    "EXTENT": "0,100,0,100",
    "PIXEL_SIZE": 1,
    "OUTPUT_ERROR": "TEMPORARY_OUTPUT",
}


@pytest.fixture
def job(desk):
    return {"INPUT": desk.xy(SITES), **GIVEN}


def errors(sites, targets=AREA, estimated_mean=True):
    designs = (np.ones((len(each), 1)) for each in (sites, targets) if estimated_mean)
    return textbook.krige(COV, sites, np.zeros(len(sites)), 0.3, targets, *designs)[1]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def new_sites(results):
    return np.array(
        [tuple(each.geometry().asPoint()) for each in as_layer(results["OUTPUT"]).getFeatures()]
    )


def test_it_beats_random_layouts_and_chasing_the_largest_error(desk, job):
    results = desk.run("design", **job, COUNT=12, OUTPUT_REPORT=desk.path("report.html"))
    network, raster = np.vstack([SITES, new_sites(results)]), Raster.read(results["OUTPUT_ERROR"])
    assert column(results["OUTPUT"], "oi_rank").tolist() == list(range(1, 13))
    assert_allclose(raster.flat, errors(network, raster.centres), atol=2e-3)
    assert (results["ERROR_BEFORE"], results["ERROR_AFTER"]) == pytest.approx(
        (rms(errors(SITES)), rms(raster.flat)), rel=3e-3
    )
    layouts = np.random.default_rng(0).uniform(0, 100, (100, 12, 2))
    chased = SITES
    for _ in range(12):
        chased = np.vstack([chased, AREA[errors(chased).argmax()]])
    rivals = [rms(errors(chased)), *(rms(errors(np.vstack([SITES, each]))) for each in layouts)]
    assert rms(errors(network)) < min(rivals)
    assert "<img" in Path(desk.path("report.html")).read_text(encoding="utf-8")


def test_from_candidates_each_step_is_the_best_and_their_fields_are_kept(desk, job):
    offered = np.random.default_rng(1).uniform(0, 100, (15, 2))
    results = desk.run(
        "design", **job, COUNT=4, CANDIDATES=desk.xy(offered, "wells.csv", well=range(15))
    )
    network, expected = SITES, []
    for _ in range(4):
        expected.append(
            int(np.argmin([rms(errors(np.vstack([network, each]))) for each in offered]))
        )
        network = np.vstack([network, offered[expected[-1]]])
    assert column(results["OUTPUT"], "well").tolist() == expected


def test_a_count_of_zero_maps_the_network_alone(desk, job):
    results = desk.run("design", **job, COUNT=0)
    raster = Raster.read(results["OUTPUT_ERROR"])
    assert_allclose(raster.flat, errors(SITES, raster.centres), atol=2e-3)
    assert len(new_sites(results)) == 0


def test_from_nothing_it_fills_a_mask_until_the_target_is_met(desk):
    mask = desk.shapes("field", ["POLYGON((0 0,100 0,0 100,0 0))"], 32631)
    results = desk.run(
        "design", **GIVEN, MASK=mask, TARGET_ERROR=0.6, OUTPUT=desk.path("sites.gpkg")
    )
    sites, steps = new_sites(results), column(results["OUTPUT"], "oi_rms_err")
    assert (sites.sum(axis=1) < 100).all() and steps[-1] <= 0.6 < steps[-2]
    assert rms(errors(sites, AREA[AREA.sum(axis=1) < 100], False)) == pytest.approx(
        steps[-1], rel=0.02
    )
    assert as_layer(results["OUTPUT"]).labelsEnabled()


def test_with_patches(desk, job):
    ours, exact = (desk.run("design", **job, COUNT=3, SOLVER=each) for each in (2, 1))
    assert_allclose(new_sites(ours), new_sites(exact))
    assert ours["ERROR_AFTER"] == pytest.approx(exact["ERROR_AFTER"], rel=1e-3)


def test_what_it_cannot_do_is_refused_by_name(desk, job):
    desk.refuses(
        "Without FIELD nothing can be fitted. Give NOISE", "design", **{**job, "NOISE": None}
    )
    desk.refuses("needed for a design without INPUT", "design", **GIVEN, SOLVER=2)
    desk.refuses("TRANSFORM", "design", **job, TRANSFORM=1)
    desk.refuses("no effect with a COUNT of zero", "design", **job, COUNT=0, TARGET_ERROR=1)


@pytest.mark.parametrize(
    ("count", "parameters", "words"),
    [
        (25, {}, "from only 25 sites"),
        (80, {"TRANSFORM": 1}, "80 sites of a skewed field"),
        (80, {}, None),
        (25, STATISTICS, None),
    ],
)
def test_a_promise_from_a_small_or_skewed_pilot_comes_with_a_caution(
    desk, count, parameters, words
):
    sites, values = textbook.survey(0, count)
    values = np.exp(values / values.std()) if "TRANSFORM" in parameters else values - values.mean()
    report = desk.path("report.html")
    job = {"INPUT": desk.xy(sites, value=values), "COUNT": 1, "PIXEL_SIZE": 10, **parameters}
    desk.run("design", OUTPUT_REPORT=report, **job)
    for text in (" ".join(desk.log.warnings), Path(report).read_text(encoding="utf-8")):
        assert words in text if words else "The design rests on" not in text

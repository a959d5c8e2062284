"""What the user gave is kept. What was guessed is checked against new values."""

import numpy as np
import pytest
import textbook

from optimal_interpolation import Interpolation, load_model

SITES, LATENT = textbook.survey(1, 150, length=10, signal=1, noise=0.2)
LATENT = LATENT - LATENT.mean()
COVER = np.clip(50 + 60 * LATENT, 0, 100)


def test_noise_alone_keeps_the_bounds_and_takes_no_transform(desk):
    job = {"INPUT": desk.xy(SITES, value=np.square(np.maximum(LATENT, 0))), "PIXEL_SIZE": 2}
    value, _ = desk.map(**job, NOISE=0.05, OUTPUT_MODEL=desk.path("model.json"))
    assert value.flat.min() >= 0 and "transformed back" not in desk.log
    assert desk.results["FITTED_NOISE"] == 0.05
    assert desk.map(**job, NOISE=0.1, MODEL=desk.path("model.json"))[0].flat.min() >= 0
    assert desk.map(**job, NOISE=0.05, STATIONARY=True)[0].flat.min() < 0


@pytest.mark.parametrize("transform", [0, 4])
def test_a_guessed_floor_gives_way_to_values_below_it(desk, transform):
    model = desk.path("model.json")
    desk.run(
        "fit",
        INPUT=desk.xy(SITES, value=np.exp(LATENT) - 0.05),
        OUTPUT_MODEL=model,
        TRANSFORM=transform,
    )
    colder = {"INPUT": desk.xy(SITES, value=np.exp(LATENT) - 2), "MODEL": model}
    assert desk.map(**colder)[0].flat.min() < -1
    assert any("was guessed" in each for each in desk.log.warnings)
    assert desk.map(**colder, LOWER_BOUND=0)[0].flat.min() >= 0


def test_a_given_floor_is_kept(desk):
    model = desk.path("model.json")
    desk.run(
        "fit", INPUT=desk.xy(SITES, value=COVER), OUTPUT_MODEL=model, LOWER_BOUND=0, TRANSFORM=4
    )
    value, _ = desk.map(INPUT=desk.xy(SITES, value=2 * COVER - 50), MODEL=model)
    assert value.flat.min() >= 0 and value.flat.max() > 120
    assert "upper bound of 100 was guessed" in desk.log and "beyond the LOWER_BOUND" in desk.log


def test_new_values_in_a_script_are_checked_too():
    analysis = Interpolation(*SITES.T, COVER, transform="none")
    noisy = analysis.with_values(COVER - 0.01)
    assert noisy.at(*SITES.T).value.min() >= 0
    with pytest.warns(UserWarning, match="lower bound of 0 was guessed.* Give lower_bound"):
        assert analysis.with_values(COVER - 50).at(*SITES.T).value.min() < -40


def test_fitted_results_are_in_the_fields_unit_and_make_a_sound_textbook_map(desk):
    job = {"INPUT": desk.xy(SITES, value=1000 * np.exp(LATENT)), "PIXEL_SIZE": 2}
    value, error = desk.map(**job, OUTPUT_MODEL=desk.path("model.json"))
    assert "transformed back" in desk.log
    given = {name: desk.results[f"FITTED_{name}"] for name in ("LENGTH", "SIGNAL", "NOISE")}
    assert load_model(desk.path("model.json")).signal == given["SIGNAL"]
    plain, plain_error = desk.map(**job, **given)
    assert np.corrcoef(plain.flat, value.flat)[0, 1] > 0.9
    assert textbook.rms(plain_error.flat) == pytest.approx(textbook.rms(error.flat), rel=0.4)

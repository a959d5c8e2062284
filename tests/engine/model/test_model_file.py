import json
from pathlib import Path

import numpy as np
import pytest
import textbook

from optimal_interpolation import InterpolationError, load_model, save_model
from optimal_interpolation.processing.engine.covariance import Component
from optimal_interpolation.processing.engine.model import Model, SavedModel
from optimal_interpolation.processing.engine.model.mean import Mean
from optimal_interpolation.processing.engine.model.noise import Noise

# As a release wrote it. Never edit this file: it stands for those that users have kept.
VERSION_1 = Path(__file__).parent / "model_version_1.json"


def test_a_version_1_file_opens_whole():
    assert load_model(VERSION_1).model == Model(
        (
            Component("matern32", 120000.0, 2.5, 40000.0, 30.0),
            Component("exponential", 9000.0, 0.5),
        ),
        Noise((0.25,), own=0.5),
        Mean("linear", "forecast", ("élévation",)),
        spherical=True,
        field="temp_c",
    )


@pytest.mark.parametrize("seed", range(20))
def test_any_model_survives_the_round_trip(tmp_path, seed):
    random = np.random.default_rng(seed)
    sizes = (10.0 ** random.uniform(-15, 15, 4)).tolist()
    part = Component(
        str(random.choice(list(textbook.CORRELATIONS))), *sizes[:3], random.uniform(0, 180)
    )
    model = Model((part,), Noise((sizes[3],)), field="".join(map(chr, random.integers(1, 2000, 9))))
    save_model(SavedModel.of(model), tmp_path / "model.json")
    assert load_model(tmp_path / "model.json").model == model


@pytest.mark.parametrize("seed", range(40))
def test_a_damaged_file_loads_or_is_named(tmp_path, seed):
    random = np.random.default_rng(seed)
    content = json.loads(VERSION_1.read_text(encoding="utf-8"))
    holder = content["components"][0] if seed % 2 else content
    holder[random.choice(list(holder))] = [None, -1, "x", [[]], {}, float("nan"), 10**400][seed % 7]
    (tmp_path / "model.json").write_text(json.dumps(content))
    try:
        assert load_model(tmp_path / "model.json").signal > 0
    except InterpolationError as error:
        assert "damaged" in str(error) or "newer release" in str(error)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "damaged"),
        ("[" * 100_000, "damaged"),
        (" " * 2_000_000, "over the limit"),
        ('{"type": "FeatureCollection"}', "not a model"),
        ('{"format": "optimal-interpolation-model", "version": 99}', "newer release"),
    ],
    ids=range(5),
)
def test_other_files_are_named(tmp_path, text, words):
    (tmp_path / "model.json").write_text(text)
    with pytest.raises(InterpolationError, match=words):
        load_model(tmp_path / "model.json")

import numpy as np
import pytest

import fastsax
from fastsax.methods.model import trained_of
from tests.helpers import array_source, synthetic_arrays


@pytest.mark.parametrize("normalize", ["training", "recording", "window"])
def test_the_model_holds_the_icons_of_the_papers_steps(tmp_path, normalize):
    [(signal, _)] = synthetic_arrays(subjects=1, duration_s=128, bout_s=16)
    fastsax.ingest([array_source("r", signal, np.zeros(6400, int))], tmp_path, chunk_samples=100)
    model = fastsax.train(tmp_path, method="icons", settings={"normalize": normalize})

    clean = fastsax.denoise(signal.astype(float), 50, backend="numpy")
    scores = (clean - clean.mean(axis=1, keepdims=True)) / clean.std(axis=1, keepdims=True)
    words = fastsax.sax(scores, 32, 4, window=128, normalize=normalize == "window", backend="numpy")
    words = words.swapaxes(0, 1)
    single = fastsax.icons(words, 4, backend="numpy").reshape(50, 384)
    multi = fastsax.multichannel_icons(words.reshape(50, 2, 3, 32), 4, backend="numpy")
    assert np.array_equal(
        trained_of(model).parameters["icons"], np.hstack([single, multi.reshape(50, 128)])
    )


@pytest.mark.parametrize(
    ("settings", "shape"),
    [
        ({}, (3 * 93, 512)),  # 12,000 samples hold 93 windows of 128
        ({"overlap": 0.5}, (3 * 186, 512)),
        ({"step_s": 10}, (3 * 24, 512)),
        ({"multichannel": "false"}, (3 * 93, 384)),
        ({"trim": 0.25}, (3 * 46, 512)),  # windows 24 to 69 lie within 3,000:9,000
        ({"alphabet_size": 3, "ngram": 2}, (3 * 93, 6 * 9 + 2 * 27)),
    ],
)
def test_settings_decide_the_number_and_size_of_icons(archive, settings, shape):
    model = fastsax.train(archive, method="icons", settings=settings)
    assert trained_of(model).parameters["icons"].shape == shape


def test_a_flat_channel_gets_the_middle_symbol(tmp_path):
    source = array_source("r", np.full((1, 256), 0.98, np.float32), np.zeros(256, int))
    fastsax.ingest([source], tmp_path)
    model = fastsax.train(tmp_path, method="icons", settings={"alphabet_size": 5, "ngram": 1})
    assert trained_of(model).parameters["icons"].tolist() == [[0, 0, 32, 0, 0]] * 2

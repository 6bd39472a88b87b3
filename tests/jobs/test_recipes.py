"""What recipe 1 of fusion finished is recognised on a rerun, and kept."""

import shutil
from pathlib import Path

import pytest

import fastsax
from fastsax.base.errors import InputError
from fastsax.methods import METHODS
from tests.helpers import run


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    shutil.unpack_archive(Path(__file__).parents[1] / "stored" / "format_1.zip", folder)
    return folder


def test_a_model_is_kept_until_force_trains_the_new_recipe(stored, tmp_path):
    model = shutil.copy(stored / "fusion.model", tmp_path / "model")
    command = "train", stored / "archive.zarr", model
    assert "made with recipe 1" in run(*command).stderr
    assert run(*command, "--set", "context_s=0").exit_code == 2
    assert model.read_bytes() == (stored / "fusion.model").read_bytes()
    assert run(*command, "--force").exit_code == 0
    assert fastsax.load_model(model).to_dict()["recipe"] == 2


def test_a_model_of_recipe_1_says_how_to_get_unknown(stored, tmp_path):
    with pytest.raises(InputError, match="train it again"):
        fastsax.predict(stored / "archive.zarr", stored / "fusion.model", tmp_path, unknown=0.05)


def test_an_evaluation_and_a_sweep_keep_their_scores(stored, tmp_path, monkeypatch, caplog):
    def scores():
        archive, grid = stored / "archive.zarr", {"ridge": [0.05, 1]}
        return (
            fastsax.evaluate(archive, out=tmp_path / "evaluation").to_dict(),
            fastsax.sweep(archive, tmp_path / "sweep", settings=grid, cv="subject").rows,
        )

    with monkeypatch.context() as earlier:
        earlier.setitem(METHODS, "fusion", "fusion.method:Fusion")
        then = scores()
    assert scores() == then
    assert caplog.text.count("made with recipe 1") == 2

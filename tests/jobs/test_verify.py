import shutil

import numpy as np
import pytest

import fastsax
from fastsax.jobs.verify import verify
from tests.archive.builders import contents, first_release, noise
from tests.helpers import array_source, run, run_json

SOURCES = [array_source(name, noise(300), np.zeros(300, int), filled=((0, 9),)) for name in "ab"]


def flip_a_bit(file):
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)


def zero(file):
    file.write_bytes(bytes(file.stat().st_size))


def cut(file):
    file.write_bytes(file.read_bytes()[:-9])


def lose(file):
    file.unlink()


@pytest.mark.parametrize(
    ("file", "damage"),
    [
        *(("signal/c.0.0", damage) for damage in (flip_a_bit, zero, cut, lose)),
        ("label/c.0", flip_a_bit),
        ("filled/c.0.0", flip_a_bit),
        ("signal/zarr.json", flip_a_bit),
        ("zarr.json", zero),
        ("zarr.json", lose),
    ],
)
def test_verify_names_the_damage_and_ingest_mends_it(tmp_path, file, damage):
    fastsax.ingest(SOURCES, tmp_path, chunk_samples=64)
    whole = contents(tmp_path)
    damage(tmp_path / "b" / file)
    found = verify(tmp_path)
    assert (found["checked"], list(found["damaged"])) == (2, ["b"])
    assert file in found["damaged"]["b"]
    done = fastsax.ingest(SOURCES, tmp_path, chunk_samples=64)
    assert (done.added, done.skipped) == (["b"], ["a"])
    assert verify(tmp_path)["damaged"] == {}
    assert contents(tmp_path) == whole


@pytest.mark.parametrize("damage", [cut, lose, lambda file: file.write_bytes(b"")])
def test_ingest_sees_for_itself_what_a_power_cut_leaves(tmp_path, damage):
    fastsax.ingest(SOURCES, tmp_path)
    damage(tmp_path / "b/signal/c.0.0")
    assert fastsax.ingest(SOURCES, tmp_path).added == ["b"]


@pytest.mark.parametrize("file", ["signal/c.0.2", "label/c.2"])
def test_damage_in_format_1_is_mended_by_the_first_rerun(tmp_path, file):
    archive = first_release(SOURCES, tmp_path / "a", chunk_samples=64)
    zero(archive / "b" / file)
    done = fastsax.ingest(SOURCES, archive)
    assert (done.added, done.corrected, verify(archive)["damaged"]) == (["b"], [], {})


def test_the_command_exits_with_1_and_says_the_cure(tmp_path):
    fastsax.ingest(SOURCES, tmp_path / "a")
    assert run_json("verify", tmp_path / "a")["damaged"] == {}
    zero(tmp_path / "a/b/signal/c.0.0")
    result = run("verify", tmp_path / "a")
    assert result.exit_code == 1
    assert "fastsax ingest" in result.stdout
    assert "no fastsax archive" in run_json("verify", tmp_path, exit_code=2)["error"]


def test_verify_names_damaged_results(archive, model, tmp_path):
    fastsax.predict(archive, model, tmp_path / "whole")
    assert verify(tmp_path / "whole")["damaged"] == {}
    out = shutil.copytree(tmp_path / "whole", tmp_path / "out")
    first, second, _ = sorted(out.glob("timelines/*"))
    damages = {first: flip_a_bit, second: lose, out / "bouts.csv": cut, out / "daily.csv": zero}
    for file, damage in damages.items():
        damage(file)
    damaged = verify(out)["damaged"]
    assert {out / name for name in damaged} == set(damages)
    for name in damaged:
        (out / name).unlink(missing_ok=True)
    fastsax.predict(archive, model, out)
    assert contents(out) == contents(tmp_path / "whole")

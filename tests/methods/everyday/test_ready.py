"""The model that ships. Its scores are taken by benchmarks/ready/scores.py."""

import numpy as np
import polars as pl
import pytest
from scipy.signal import resample_poly
from scipy.spatial.transform import Rotation

import fastsax
from fastsax.methods.everyday.ready import ACTIVITIES_AT, READY_FILE
from fastsax.results.folder import ResultsFolder
from tests.helpers import array_source, synthetic_arrays, tables_of

TURNED = Rotation.from_rotvec([1.1, -1.9, 0.6]).as_matrix()
MIRRORED = TURNED @ np.diag([1, -1, 1])
PEOPLE = {"thigh": "harth/S032", "waist": "harth/S032", "wrist": "wisdm/1609"}


@pytest.fixture(scope="module")
def real(shared):
    """At 25 Hz, without the gaps between trials."""

    def read(name):
        table = pl.read_parquet(shared(f"data/everyday/{name}.parquet"))
        signal = table.select("^acc_.*$").to_numpy().T / 1000
        return resample_poly(signal, int(np.median(np.diff(table[:, 0]))), 40, 1, padtype="edge")

    return read


def predicted(folder, signals, rates=None, chunk_samples=1 << 16, channels=None, **keywords):
    header = {"channels": channels} if channels else {}
    sources = [
        array_source(name, x.astype(np.float32), rate_hz=(rates or {}).get(name, 25.0), **header)
        for name, x in signals.items()
    ]
    archive = fastsax.ingest(sources, folder / "archive", chunk_samples=chunk_samples)
    results = fastsax.predict(archive, "ready", folder / "results", **keywords)
    assert not results.failed
    return results


def each_second(results, name):
    timeline = ResultsFolder(results).timeline(name)
    at = np.arange(0.5, timeline.edges[-1] / timeline.rate_hz - 1) * timeline.rate_hz
    return np.array(timeline.names)[timeline.label[np.searchsorted(timeline.edges, at) - 1]]


def places(results):
    return results.table("quality").set_index("recording")["place"].to_dict()


def test_it_is_small_and_a_file_of_its_name_comes_first(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert READY_FILE.stat().st_size < 3e6
    assert set(fastsax.load_model("ready").activities) == set().union(*ACTIVITIES_AT.values())
    fastsax.load_model(model).save("ready")
    assert fastsax.load_model("ready").method == "icons"


@pytest.mark.parametrize("place", ["wrist", "waist", "thigh"])
def test_a_given_place_has_only_its_own_activities(place, tmp_path):
    [(signal, _)] = synthetic_arrays(subjects=1, rate_hz=25)
    results = predicted(tmp_path, {"one": signal[:3]}, place=place)
    said = set(each_second(results, "one"))
    assert len(said) > 1
    assert said <= set(ACTIVITIES_AT[place])
    assert places(results) == {"one": place}


def test_at_rest_no_place_is_told_and_corrupt_samples_do_no_harm(tmp_path):
    signal = np.random.default_rng(0).normal([[0], [0.6], [0.8]], 0.01, (3, 3000))
    signal[0, 1000], signal[1, 2000] = 3e38, 1e18
    results = predicted(tmp_path, {"rest": signal})
    assert places(results) == {"rest": "unknown"}
    assert (each_second(results, "rest") == "stationary").mean() > 0.8
    assert results.table("subjects")["steps"].sum() == 0


def test_neither_blocks_nor_backend_change_the_answer(tmp_path):
    [(signal, _)] = synthetic_arrays(subjects=1, rate_hz=25, duration_s=400)
    signal[:, 3000:3100] = np.nan
    whole, split, plain = (
        predicted(tmp_path / str(number), {"one": signal[:3]}, place="thigh", **keywords)
        for number, keywords in enumerate([{}, {"chunk_samples": 173}, {"backend": "numpy"}])
    )
    assert tables_of(split) == tables_of(whole)
    np.testing.assert_array_equal(each_second(plain, "one"), each_second(whole, "one"))


@pytest.mark.slow
@pytest.mark.parametrize("place", PEOPLE)
def test_the_place_is_told_and_no_turn_mirror_or_rate_matters(real, place, tmp_path):
    x = real(f"{PEOPLE[place]}/{place}")
    signals = {"plain": x, "turned": TURNED @ x, "mirrored": MIRRORED @ x}
    signals |= {str(hz): resample_poly(x, hz, 25, 1, padtype="edge") for hz in (10, 100)}
    results = predicted(tmp_path, signals, {"10": 10.0, "100": 100.0})
    assert set(places(results).values()) == {place}
    plain = each_second(results, "plain")
    for name, least in {"turned": 0.99, "mirrored": 0.99, "100": 0.97, "10": 0.97}.items():
        assert (each_second(results, name)[: len(plain) - 1] == plain[:-1]).mean() >= least, name


def test_a_sensor_put_back_another_way_keeps_the_timeline(real, tmp_path):
    x = np.tile(real("har70plus/501/thigh"), 4)  # Long enough for the sparser survey.
    turn = x.shape[1] * 6 // 10
    again = np.hstack([x[:, :turn], TURNED @ x[:, turn:]])
    results = predicted(tmp_path, {"plain": x, "again": again})
    assert (each_second(results, "again") == each_second(results, "plain")).mean() > 0.99


def test_of_several_sensors_the_thigh_is_read(real, tmp_path):
    both = np.vstack([real(f"harth/S032/{place}") for place in ("waist", "thigh")])
    channels = tuple(f"{unit}_acc_{axis}" for unit in "ab" for axis in "xyz")
    assert places(predicted(tmp_path, {"both": both}, channels=channels)) == {"both": "thigh"}


@pytest.mark.slow
def test_steps_are_counted_at_every_place_and_not_in_chores(real, shared, tmp_path):
    counted = pl.read_csv(shared("data/everyday/oxford-steps.csv")).rows()
    truth = {f"oxford/{person}/{place}": steps for person, place, steps in counted}
    truth |= {f"pebble/{name}/wrist": 0 for name in ("driving_4", "washing_up_2")}
    results = predicted(tmp_path, {name.replace("/", "_"): real(name) for name in truth})
    steps = results.table("bouts").groupby("recording")["steps"].sum()
    for name, expected in truth.items():
        assert steps[name.replace("/", "_")] == pytest.approx(expected, rel=0.06), name

import numpy as np
import pytest
from scipy.stats import zscore

import fastsax
from fastsax.base.errors import InputError
from tests.helpers import array_source, read_rows, run, run_json

LIKE = "a:10-12"


def movement(rate_hz):
    t = np.arange(2 * rate_hz) / rate_hz
    return np.array([np.sin(3 * t * t), np.cos(5 * t) * t, np.abs(t - 0.7)])


def recording(seed, rate_hz, at_s, seconds=60):
    signal = np.random.default_rng(seed).normal(0, 0.3, (3, seconds * rate_hz))
    for start in at_s:
        first = round(start * rate_hz)
        part = signal[:, first : first + 2 * rate_hz]
        part[:] = part / 30 * seed + seed * movement(rate_hz) + seed
    return signal.astype(np.float32)


# Blocks have 8 chunks, or 40.96 s at 50 Hz, so one movement of b lies across a border.
SIGNALS = {"a": recording(1, 50, [10]), "b": recording(2, 50, [3, 40, 50])}
SIGNALS["b"][1, 51 * 50] = np.nan


@pytest.fixture
def archive(tmp_path):
    sources = [array_source(name, x, subject=f"={name}") for name, x in SIGNALS.items()]
    fastsax.ingest(sources, tmp_path / "archive", chunk_samples=256)
    return tmp_path / "archive"


def plain_matches(channels, top):
    query, found = zscore(SIGNALS["a"][channels, 500:600].astype(float), axis=1), []
    for name, x in SIGNALS.items():
        windows = np.lib.stride_tricks.sliding_window_view(x[channels].astype(float), 100, axis=1)
        distances = np.sqrt(((zscore(windows, axis=2) - query[:, None]) ** 2).sum(axis=(0, 2)))
        while not np.isnan(distances).all():
            start = np.nanargmin(distances)
            found.append((distances[start], name, start / 50))
            distances[max(start - 99, 0) : start + 100] = np.nan
    return sorted(found)[:top]


@pytest.mark.parametrize(
    ("flags", "channels"), [([], [0, 1, 2]), (["--channels=*_Z,acc_x"], [0, 2])]
)
def test_the_table_holds_the_nearest_stretches_of_all_recordings(
    archive, tmp_path, flags, channels
):
    result = run("find", archive, tmp_path / "out", "--like", LIKE, "--top", 30, *flags)
    rows, expected = read_rows(tmp_path / "out/matches.csv"), plain_matches(channels, 30)
    assert result.exit_code == 0
    assert list(rows[0]) == ["recording", "subject", "start_s", "end_s", "distance"]
    assert list(rows[0].values())[:2] == ["a", "'=a"]
    assert [(r["recording"], float(r["start_s"])) for r in rows] == [e[1:] for e in expected]
    assert [float(r["distance"]) for r in rows] == pytest.approx([e[0] for e in expected], abs=1e-6)
    assert (tmp_path / "out/matches.png").read_bytes().startswith(b"\x89PNG")


def test_a_second_run_searches_only_what_is_new_at_whatever_rate(archive, tmp_path):
    first = fastsax.find(archive, tmp_path / "out", like=("a", 10, 12), top=5, channels="acc_y")
    added = [
        array_source("fast", recording(3, 128, [21.5]), rate_hz=128.0),
        array_source("slow", recording(1, 20, [33]), rate_hz=20.0),
        array_source("short", recording(4, 50, [], seconds=1)),
        array_source("other", SIGNALS["a"][:1]),
    ]
    fastsax.ingest(added, archive)
    flags = "--like", LIKE, "--top=5", "--channels=acc_y"
    second = run_json("find", archive, tmp_path / "out", *flags, exit_code=1)
    assert (first.searched, second["skipped"]) == (["a", "b"], ["a", "b"])
    assert second["searched"] == ["fast", "short", "slow"]
    assert "lacks acc_y" in second["failed"]["other"]
    times = {row["recording"]: (row["start_s"], row["end_s"]) for row in second["rows"]}
    assert times["fast"] == pytest.approx((21.5, 23.5), abs=0.03)
    assert times["slow"] == pytest.approx((33, 35), abs=0.03)


def test_only_force_replaces_another_search_and_nothing_replaces_other_files(archive, tmp_path):
    fastsax.find(archive, tmp_path / "out", like=LIKE, top=1)
    with pytest.raises(InputError, match="another --like; give a new folder"):
        fastsax.find(archive, tmp_path / "out", like="b:3-5", top=1)
    fastsax.find(archive, tmp_path / "out", like="b:3-5", top=1, force=True)
    assert read_rows(tmp_path / "out/matches.csv")[0]["recording"] == "b"
    assert len(list((tmp_path / "out/recordings").iterdir())) == 2
    with pytest.raises(InputError, match="holds no matches"):
        fastsax.find(archive, archive, like=LIKE, force=True)


@pytest.mark.slow
def test_processes_and_the_plain_kernels_give_the_same_table(archive, tmp_path):
    expected = fastsax.find(archive, tmp_path / "a", like=LIKE).rows
    options = {"scheduler": "processes", "workers": 1, "backend": "numpy"}
    rows = fastsax.find(archive, tmp_path / "b", like=LIKE, **options).rows
    assert rows == [pytest.approx(row) for row in expected]


def test_a_bad_mark_is_refused_before_anything_is_written(archive, tmp_path):
    for like, cause in {
        "a": "write RECORDING:START_S-END_S",
        "a:1:30-1:32": "write RECORDING:START_S-END_S",
        "c:1-2": "no such recording",
        "a:12-10": "no stretch of its 60 s",
        "a:59-61": "no stretch of its 60 s",
        "a:1-1.02": "has 1 samples",
        "b:50-52": "has a gap at 51 s",
    }.items():
        result = run("find", archive, tmp_path / "out", "--like", like)
        assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr
    assert not (tmp_path / "out").exists()

"""The published data sets, on small copies of their layouts and on the real ones."""

import io
import zipfile
from contextlib import suppress

import numpy as np
import pytest

from fastsax.base.errors import InputError
from fastsax.readers import watch
from fastsax.readers.find import survey
from fastsax.readers.options import ReadOptions
from tests.readers.samples import (
    UNIX_START,
    G,
    assert_close,
    drain,
    motion,
    read,
    read_all,
    refused,
    seconds,
    table,
    text,
    write,
    write_zip,
)

TIME = seconds(125)
ACC, GYRO = motion(TIME), motion(TIME + 5)
BOTH = np.vstack([ACC, GYRO])


def numbers(columns, separator=" "):
    return text([[f"{value:.6f}" for value in row] for row in np.transpose(columns)], separator)


@pytest.fixture
def hapt(tmp_path):
    write(tmp_path / "RawData/acc_exp03_user02.txt", numbers(ACC))
    write(tmp_path / "RawData/gyro_exp03_user02.txt", numbers(GYRO))
    write(tmp_path / "RawData/labels.txt", "1 1 4 1 900\n3 2 5 11 20\n")
    write(tmp_path / "Train/X_train.txt", numbers(np.ones((9, 9))))
    return tmp_path


@pytest.mark.parametrize("inner", ["", "RawData", "RawData/acc_exp03_user02.txt"])
def test_hapt_labels_count_from_one_and_include_their_end(hapt, inner):
    recording = read(hapt / inner)
    assert (recording.name, recording.subject) == ("exp03_user02", "2")
    assert recording.label == [""] * 10 + ["standing"] * 10 + [""] * 105
    assert_close(recording.signal, BOTH)


def test_a_layout_is_read_from_its_zip(hapt, tmp_path_factory):
    members = {str(path.relative_to(hapt)): path.read_bytes() for path in hapt.rglob("*.txt")}
    assert_close(read(write_zip(tmp_path_factory.mktemp("zip") / "a.zip", members)).signal, BOTH)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("gyro_exp03_user02.txt", None, "gyro_exp03_user02.txt: missing"),
        ("gyro_exp03_user02.txt", numbers(GYRO[:, :99]), "125 rows, but gyro.* has 99"),
        ("acc_exp03_user02.txt", numbers(ACC)[:-20], "acc_exp03_user02.txt: the number of columns"),
        ("labels.txt", "3 2 5 11 126\n", "does not fit the 125 rows"),
    ],
    ids=["no gyro", "short gyro", "cut off", "labels too long"],
)
def test_damaged_hapt_is_refused(hapt, name, content, message):
    path = hapt / "RawData" / name
    write(path, content) if content else path.unlink()
    with refused(message):
        read(hapt)


def test_a_named_layout_that_is_not_there(hapt):
    with refused("no recording in the dsads layout"):
        read(hapt, layout="dsads")


def test_motionsense_adds_gravity_to_the_users_acceleration(tmp_path):
    names = [f"{s}.{a}" for s in ("gravity", "rotationRate", "userAcceleration") for a in "xyz"]
    rows = table(np.arange(125), np.vstack([0.75 * ACC, GYRO, 0.25 * ACC]), names, "")
    write(tmp_path / "A_DeviceMotion_data/wlk_7/sub_1.csv", rows)
    write(tmp_path / "B_Accelerometer_data/wlk_7/sub_1.csv", table(None, ACC, "xyz"))
    recording = read(tmp_path)
    assert (recording.name, recording.subject, set(recording.label)) == (
        "wlk_7_sub_1",
        "1",
        {"walking"},
    )
    assert_close(recording.signal, BOTH)


def test_a_missing_dsads_segment_is_a_gap(tmp_path):
    unit = np.vstack([ACC * G, GYRO, GYRO])
    for segment in (1, 3):
        write(tmp_path / f"a12/p4/s0{segment}.txt", numbers(np.tile(unit, (5, 1)), ","))
    recording = read(tmp_path)
    assert recording.label == ["running"] * 125 + [""] * 125 + ["running"] * 125
    assert recording.channels[27] == "right_leg_acc_x"
    assert_close(recording.signal[27:33], np.hstack([BOTH, BOTH * np.nan, BOTH]))
    write(tmp_path / "a12/p4/s02.txt", numbers(np.tile(unit, (5, 1))[:, :60], ","))
    with refused("s02.txt: 60 rows"):
        read(tmp_path)


def test_wisdm_has_a_recording_per_activity_at_its_own_rate(tmp_path):
    def lines(letter, first_ns, rate_hz, values):
        return "".join(
            f"1600,{letter},{first_ns + i * 10**9 // rate_hz},{x:.6f},{y:.6f},{z:.6f};\n"
            for i, (x, y, z) in enumerate(values.T)
        )

    acc = lines("A", 9 * 10**13, 20, ACC * G) + lines("M", 10**12, 50, ACC * G)
    write(tmp_path / "raw/watch/accel/data_1600_accel_watch.txt", acc)
    write(tmp_path / "raw/watch/gyro/data_1600_gyro_watch.txt", lines("A", 9 * 10**13, 20, GYRO))
    write(tmp_path / "activity_key.txt", "walking = A\nkick = M\n")
    for folder in (tmp_path, tmp_path / "raw/watch"):
        found = read_all(folder)
        assert {name: r.rate_hz for name, r in found.items()} == {
            "1600_watch_walking": 20,
            "1600_watch_kick": 50,
        }
    assert_close(found["1600_watch_walking"].signal, BOTH)
    assert_close(found["1600_watch_kick"].signal, ACC)


def test_realworld_in_zips_and_renamed_folders(tmp_path):
    def sensor(values, late_ms=0):
        time_ms = [str(UNIX_START * 1000 + late_ms + 20 * i) for i in range(125)]
        return table(
            np.arange(125), [time_ms, *values], [f"attr_{n}" for n in ("time", *"xyz")], "id"
        )

    inner = io.BytesIO()
    with zipfile.ZipFile(inner, "w") as packed:
        packed.writestr("acc_walking_2_waist.csv", text(sensor(ACC * G)))
    members = {
        "acc_walking_waist.csv": sensor(ACC * G, 100),
        "acc_walking_chest.csv": sensor(ACC * G),
    }
    members |= {"acc_walking_head.csv": "", "acc_walking_2_csv.zip": inner.getvalue()}
    data = tmp_path / "all/SUBJECT_4 /data"
    write_zip(data / "acc_walking_csv.zip", members)
    write(data / "acc_walking_csv/acc_walking_chest.csv", sensor(ACC * G))
    write(data / "gyr_walking_csv/Gyroscope_walking_chest.csv", sensor(GYRO))
    write(data / ".DS_Store", b"\0\1")
    found = read_all(tmp_path)
    first, second = found["proband4_walking"], found["proband4_walking_2"]
    assert (len(found), first.subject, set(first.label)) == (2, "4", {"walking"})
    assert first.channels[::3] == ("chest_acc_x", "chest_gyro_x", "waist_acc_x")
    assert_close(first.signal, np.vstack([BOTH, np.insert(ACC[:, :-5], [0] * 5, np.nan, axis=1)]))
    assert second.channels[::3] == ("waist_acc_x",)


def test_realdisp_leaves_out_quaternions_and_label_zero(tmp_path):
    units = [np.vstack([ACC * G, GYRO + place, GYRO, np.ones((4, 125))]) for place in range(9)]
    clock = [np.floor(TIME), np.rint(TIME % 1 * 1e6)]
    write(
        tmp_path / "subject3_ideal.log",
        numbers(np.vstack([*clock, *units, np.repeat([0, 33], [25, 100])]), "\t"),
    )
    recording = read(tmp_path)
    assert (recording.subject, recording.label) == ("3", [""] * 25 + ["cycling"] * 100)
    assert recording.channels[18] == "back_acc_x"
    assert_close(recording.signal[18:24], np.vstack([ACC, GYRO + 2]))


def assert_no_wrong_unit_is_inferred(recording):
    signal = recording.signal[:6]
    for per_g, per_radian in (1, 180 / np.pi), (G, 1):
        with suppress(InputError):
            written = signal * np.repeat([per_g, per_radian], 3)[:, None]
            found = read(written, rate=recording.rate_hz).signal
            assert_close(np.nan_to_num(found), signal, 1e-4)  # rows of zeros became NaN


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "recordings", "subjects", "activities"),
    [("hapt", 61, 30, 12), ("motionsense", 360, 24, 6), ("dsads", 152, 8, 19)],
)
def test_real_data_sets(real_data, name, recordings, subjects, activities):
    surveyed = survey(real_data(name), ReadOptions())
    found, unusable = surveyed.sources, list(surveyed.failed)
    assert (len(found), len({s.subject for s in found}), unusable) == (recordings, subjects, [])
    seen = set()
    for recording in map(drain, found[::7]):
        seen |= set(recording.activities)
        assert 0.8 < np.mean(np.linalg.norm(recording.signal[:3], axis=0)) < 3  # jogging nears 2
        assert not np.isnan(recording.signal).any()
        assert_no_wrong_unit_is_inferred(recording)
    assert len(seen) == activities


def test_watch_recordings_are_in_g():
    if not watch.importlib.util.find_spec("seglearn"):
        pytest.skip("needs seglearn")
    recordings = [drain(source) for source in watch.watch_sources()]
    assert (len({r.name for r in recordings}), len({r.subject for r in recordings})) == (140, 10)
    acc = np.hstack([recording.signal[:3] for recording in recordings])
    assert np.median(np.linalg.norm(acc, axis=0)) == pytest.approx(1, abs=0.1)


def test_another_pickle_is_never_opened(tmp_path, monkeypatch):
    np.save(tmp_path / "other.npy", np.array({"X": []}))
    monkeypatch.setattr(watch, "_locate", lambda: tmp_path / "other.npy")
    with refused("stays shut"):
        watch.watch_sources()

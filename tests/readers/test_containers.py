"""One recording as JSON, MATLAB, HDF5, EDF and Avro hold it."""

import gzip
import io
import json
import sys

import numpy as np
import pytest
import scipy.io

from fastsax.readers.containers import hdf5, workbooks
from fastsax.readers.find import survey
from fastsax.readers.options import ReadOptions
from tests.readers.container_samples import edf_bytes, embraceplus
from tests.readers.samples import (
    UNIX_START,
    G,
    assert_close,
    motion,
    read,
    read_all,
    refused,
    seconds,
    stamps,
    write,
    write_zip,
)

TIME = seconds()
ACC = motion(TIME)
GYRO = 0.1 * motion(TIME * 3.1)
BOTH = np.vstack([ACC, GYRO])
COLUMNS = {"time": TIME, **dict(zip("xyz", ACC, strict=True))}


def xyz(values):
    return dict(zip("xyz", np.asarray(values).tolist(), strict=True))


def records(values, times=TIME, **more):
    return [{"t": t, **xyz(row), **more} for t, row in zip(list(times), values.T, strict=True)]


def as_json(folder, document):
    return write(folder / "a.json", json.dumps(document, default=np.ndarray.tolist))


ONE_SENSOR = {
    "records": records(ACC),
    "records among other things": {"id": 7, "tags": ["a"], "data": {"samples": records(ACC)}},
    "wrapped once more": [{"device": "a", "samples": records(ACC)}],
    "stamps": records(ACC, stamps(TIME)),
    "numbers as text": [{k: f"{v:.7f}" for k, v in row.items()} for row in records(ACC)],
    "columns": COLUMNS,
    "columns and a rate": {"meta": {"sampleRate": 50}, **xyz(ACC)},
    "rows": np.vstack([TIME, ACC]).T,
    "rows and names": {"columns": ["z", "y", "x", "time"], "data": np.vstack([TIME, ACC])[::-1].T},
    "rows under keys": {name: dict(enumerate(column)) for name, column in COLUMNS.items()},
    "a matrix": {"time": TIME, "acceleration": ACC.T},
    "a matrix with its time": {"acc": np.vstack([TIME, ACC]).T},
    "a matrix of data": {"accData": ACC.T, "sampleRate": 50},
    "a matrix of xyz and a step": {"acc_xyz": ACC.T, "dt": 0.02},
    "typed values": records(ACC, [{"$date": stamp} for stamp in stamps(TIME)]),
    "a matrix on its side": {"fs": 50, "acceleration": ACC},
    "vectors": [{"t": t, "accel": row} for t, row in zip(TIME, ACC.T, strict=True)],
    "packets": [{"t": TIME[i], "acc": list(map(xyz, ACC.T[i : i + 8]))} for i in range(0, 200, 8)],
    "packets of columns": [{"t": TIME[i], **xyz(ACC[:, i : i + 8])} for i in range(0, 200, 8)],
    "beside positions": {"position": records(GYRO), "samples": records(ACC)},
}
TWO_SENSORS = {
    "nested": [
        {"t": t, "acc": xyz(row[:3]), "gyro": xyz(row[3:])}
        for t, row in zip(TIME, BOTH.T, strict=True)
    ],
    "a list each": {"gyroscope": records(GYRO), "accelerometer": records(ACC)},
    "named in each record": records(GYRO, sensor="gyro") + records(ACC, sensor="acc"),
    "named in each list": [
        {"type": "accelerometer", "values": records(ACC)},
        {"type": "gyroscope", "values": records(GYRO)},
    ],
}


@pytest.mark.parametrize("shape", ONE_SENSOR)
def test_json_of_any_usual_shape(tmp_path, shape):
    recording = read(as_json(tmp_path, ONE_SENSOR[shape]))
    assert (recording.name, recording.rate_hz) == ("a", 50)
    assert_close(recording.signal, ACC)


@pytest.mark.parametrize("shape", TWO_SENSORS)
def test_json_with_two_sensors(tmp_path, shape):
    recording = read(as_json(tmp_path, TWO_SENSORS[shape]), gyro_unit="rad/s")
    assert recording.name == "a"
    assert_close(recording.signal, BOTH)


@pytest.mark.parametrize("rates", [{"fs_acc": 50, "fs_gyro": 25}, {"fs": 50, "gyroRate": 25}])
def test_sensors_side_by_side_at_rates_of_their_own(tmp_path, rates):
    path = as_json(tmp_path, {"acc": ACC.T, "gyro": GYRO.T[::2], **rates})
    assert_close(read(path, gyro_unit="rad/s").signal[:, ::2], BOTH[:, ::2])


@pytest.mark.parametrize(
    "timing",
    [
        {"time": 739_386.375 + TIME / 86_400},  # MATLAB's datenum
        {"fs": 50, "start_time": 1_715_677_200},
        {"fs": 50, "startTime": 1_715_677_200_000},
    ],
)
def test_a_start_that_is_a_number(tmp_path, timing):
    recording = read(as_json(tmp_path, {"acc": ACC.T, **timing}))
    assert (recording.start_time[:19], recording.rate_hz) == ("2024-05-14T09:00:00", 50)


@pytest.mark.parametrize("rate_hz", [63.6, 64.4])
def test_embraceplus_files_share_the_nominal_rate(tmp_path, rate_hz):
    counts = (motion(seconds(640, rate_hz)) * 2048).astype(int)
    content = embraceplus(counts, {"conversionFactor": 1 / 2048}, rate_hz)
    recording = read(write(tmp_path / "a.avro", content))
    assert recording.rate_hz == 64
    assert_close(recording.signal[:, :600], motion(seconds(600, 64)), 2e-3)


def test_a_gyroscope_alone_is_not_taken_for_acceleration(tmp_path):
    with refused("has gyro but no acceleration"):
        read(as_json(tmp_path, {"gyroscope": records(ACC)}))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_json_lines_in_any_encoding(tmp_path, encoding):
    lines = "\n".join(json.dumps(row, ensure_ascii=False) for row in records(ACC, label="bücken"))
    recording = read(write(tmp_path / "a.jsonl.gz", gzip.compress(lines.encode(encoding))))
    assert recording.activities == ("bücken",)
    assert_close(recording.signal, ACC)


def test_a_missing_value_in_json_shifts_nothing(tmp_path):
    rows, expected = records(ACC), ACC.copy()
    rows[10]["x"], rows[20]["y"] = None, float("nan")
    del rows[30]["z"]
    expected[[0, 1, 2], [10, 20, 30]] = np.nan
    assert_close(read(as_json(tmp_path, rows)).signal, expected)


def test_json_that_is_cut_off_loses_only_its_end(tmp_path):
    whole = json.dumps(records(ACC))
    recording = read(write(tmp_path / "a.json", whole[: whole.index('{"t": 3.0,') + 3]))
    assert_close(recording.signal, ACC[:, :150])
    assert "breaks off" in recording.damage[0]


def test_sensor_logger_json(tmp_path):
    def sensor(name, values):
        times = (UNIX_START * 10**9 + 20_000_000 * i for i in range(200))
        rows = zip(times, TIME, values.T, strict=True)
        return [
            {"sensor": name, "time": str(n), "seconds_elapsed": s, **xyz(v)} for n, s, v in rows
        ]

    down = np.array([[0], [0], [G]]) + 0 * ACC
    rows = sensor("Accelerometer", ACC * G - down) + sensor("Gravity", down)
    rows += [*sensor("Gyroscope", GYRO), {"sensor": "Location", "time": "1", "latitude": "2.5"}]
    assert_close(read(as_json(tmp_path, rows)).signal, BOTH)


@pytest.mark.parametrize("form", ["logbook", "a list each", "app"])
def test_movesense(tmp_path, form):
    def packets(**sensors):
        return [
            {"Timestamp": 900 + 20 * i}
            | {name: list(map(xyz, values.T[i : i + 4])) for name, values in sensors.items()}
            for i in range(0, 200, 4)
        ]

    acc, gyro = {"ArrayAcc": ACC * G}, {"ArrayGyro": np.degrees(GYRO)}
    document = {
        "logbook": {"Meas": {"IMU6": packets(**acc, **gyro)}},
        "a list each": {"Meas": {"Acc": packets(**acc), "Gyro": packets(**gyro)}},
        "app": {"data": [{"imu": packet} for packet in packets(**acc, **gyro)]},
    }[form]
    recording = read(as_json(tmp_path, document))
    assert (recording.name, recording.reader, recording.rate_hz) == ("a", "movesense", 50)
    assert_close(recording.signal, BOTH)


def test_edge_impulse_labels(tmp_path):
    sensors = [{"name": f"acc{axis}", "units": "g"} for axis in "XYZ"]
    clip = json.dumps(
        {"payload": {"interval_ms": 20, "sensors": sensors, "values": ACC.T.tolist()}}
    )
    parts = [{"startIndex": 0, "endIndex": 49, "label": "up"}]
    parts += [{"startIndex": 50, "endIndex": 199, "label": "down"}]
    files = [
        {"path": "training/a.json", "label": {"type": "label", "label": "Wave"}},
        {"path": "training/b.json", "label": {"type": "multi-label", "labels": parts}},
    ]
    members = {f["path"]: clip for f in files} | {"info.labels": json.dumps({"files": files})}
    whole, parted = read_all(write_zip(tmp_path / "export.zip", members)).values()
    assert (whole.label, parted.label) == (["wave"] * 200, ["up"] * 50 + ["down"] * 150)


NAMES = np.array(["acc_z", "acc_y", "acc_x", "gyro_x", "gyro_y", "gyro_z"], object)
MATLAB = {
    "vectors": {"t": TIME, **dict(zip(NAMES[[2, 1, 0, 3, 4, 5]], BOTH, strict=True))},
    "matrices": {"time": TIME[:, None], "acc": ACC.T, "gyr": GYRO, "notes": "a walk"},
    "structures": {"imu": {"Fs": 50, "acc": xyz(ACC), "gyro": xyz(GYRO)}},
    "names": {"fs": 50.0, "channels": NAMES, "data": BOTH[[2, 1, 0, 3, 4, 5]].T},
}


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("shape", MATLAB)
def test_matlab(tmp_path, shape, compressed):
    scipy.io.savemat(tmp_path / "a.mat", MATLAB[shape], do_compression=compressed)
    recording = read(tmp_path / "a.mat", gyro_unit="rad/s")
    assert (recording.name, recording.rate_hz) == ("a", 50)
    assert_close(recording.signal, BOTH)


def test_unnamed_columns_are_listed_and_can_be_named(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"m": np.vstack([ACC, TIME]).T})
    (cause,) = survey(tmp_path, ReadOptions()).ignored.values()
    assert "--columns" in cause
    assert_close(read(tmp_path, columns="acc_x,acc_y,acc_z,time").signal, ACC)


def test_hdf5_with_units_and_rates_as_attributes(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root["acc"], root["gyro"] = ACC.T * 1000, np.degrees(0.1 * motion(seconds(100, 25) * 3.1)).T
        root["acc"].attrs.update(units="mg", sampling_rate=50)
        root["gyro"].attrs.update(units="deg/s", sampling_rate=25)
        root["elsewhere"] = h5py.ExternalLink("b.h5", "/acc")
    recording = read(tmp_path)
    assert (recording.name, recording.rate_hz) == ("a", 50)
    assert_close(recording.signal[:, ::2], BOTH[:, ::2])


def test_hdf5_with_a_group_for_each_device(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(packed := io.BytesIO(), "w") as root:
        for name, acc in ("left", ACC), ("right", -ACC):
            root[f"Sensors/{name}/Accelerometer"] = acc.T * G
            root[f"Sensors/{name}/Battery"] = TIME
            root[f"Sensors/{name}/Time"] = np.rint((UNIX_START + TIME) * 1e6).astype("u8")
    recordings = read_all(write_zip(tmp_path / "a.zip", {"a.h5": packed.getvalue()}))
    assert recordings["a_left"].start_time == "2023-11-14T22:13:20+00:00"
    assert_close(recordings["a_right"].signal, -ACC)


@pytest.mark.parametrize("form", ["fields", "pandas", "matlab"])
def test_hdf5_as_other_programs_write_it(tmp_path, form):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "a.h5", "w", userblock_size=512) as root:
        if form == "fields":
            root["table"] = np.rec.fromarrays(list(COLUMNS.values()), names=list(COLUMNS))
        elif form == "pandas":
            root.create_group("df").attrs["pandas_type"] = np.bytes_("frame")
            root["df/axis0"] = root["df/block0_items"] = np.array([b"z", b"y", b"x"])
            root["df/axis1"] = UNIX_START * 10**9 + np.arange(200) * 20_000_000
            root["df/axis1"].attrs["kind"] = np.bytes_("datetime64")
            root["df/block0_values"] = ACC[::-1].T
        else:
            root["fs"], root["acc"] = [[50.0]], ACC
    path = tmp_path / "a.h5"
    if form == "matlab":
        path = write(tmp_path / "a.mat", b"MATLAB 7.3" + path.read_bytes()[10:])
    recording = read(path)
    assert recording.rate_hz == 50
    assert_close(recording.signal, ACC)


def test_edf(tmp_path):
    recording = read(write(tmp_path / "a.edf", edf_bytes(ACC)))
    assert (recording.rate_hz, recording.start_time) == (50, "2024-03-14T22:30:00")
    assert_close(recording.signal, ACC, 2e-5)
    cut = read(write(tmp_path / "b.edf", edf_bytes(ACC)[:-10]))
    assert cut.damage == ("the file is cut off at 3 s, and lacks 1 s",)


RANGES = {"physicalMin": -16, "physicalMax": 16, "digitalMin": -32768, "digitalMax": 32768}


@pytest.mark.parametrize(
    ("scale", "per_g"), [(RANGES, 2048), (RANGES | {"conversionFactor": 1 / 4096}, 4096)]
)
def test_embraceplus(tmp_path, scale, per_g):
    counts = np.rint(ACC * per_g).astype(int)
    write(tmp_path / "worn.avro", embraceplus(counts, scale))
    write(tmp_path / "charging.avro", embraceplus(counts[:, :0], scale, rate_hz=0.0))
    found = survey(tmp_path, ReadOptions())
    assert (found.sources[0].subject, found.sources[0].always_split) == ("P7", True)
    assert list(found.ignored.values()) == ["the device recorded no acceleration in it"]
    recording = read(tmp_path)
    assert (recording.rate_hz, recording.start_time) == (64, "2023-11-14T23:13:20+01:00")
    assert_close(recording.signal, counts / per_g)


@pytest.mark.parametrize("suffix", [".json", ".mat", ".h5", ".edf", ".avro"])
def test_a_file_that_only_has_the_suffix_is_ignored(tmp_path, suffix):
    write(tmp_path / f"a{suffix}", "something else")
    assert len(survey(tmp_path, ReadOptions()).ignored) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_an_xls_file_that_takes_all_the_memory_is_one_failure(tmp_path, monkeypatch):
    path = write(tmp_path / "a.xls", b"\xd0\xcf\x11\xe0")
    with refused("not a readable workbook"):
        read(path)
    monkeypatch.setattr(workbooks, "_XLS_TRIAL", workbooks._XLS_TRIAL + "bytearray(2**30)")
    with refused("would take all the memory"):
        read(path)


def test_a_file_that_ends_the_hdf5_library_is_one_failure(tmp_path, monkeypatch):
    pytest.importorskip("h5py").File(tmp_path / "a.h5", "w").close()
    monkeypatch.setattr(hdf5, "_TRIAL", "import os; os._exit(11)")
    with refused("hangs or crashes"):
        read(tmp_path)

"""Exports of real devices and apps, against the answers in their manifest."""

import json
import zipfile
from datetime import datetime

import numpy as np
import pytest

from tests.readers.samples import assert_close, read, refused, write_zip

COUNTS = {"phyphox": 4, "sensorlogger": 2, "physicstoolbox": 2, "actigraph": 5, "geneactiv": 2}
COUNTS |= {"axivity": 4, "xsens": 2, "movelladot": 2}
SINGLE = ("metawear", "arduino", "edgeimpulse", "ngimu", "shimmer", "empatica", "polar", "harth")
EXPORTS = [f"{name}_{n + 1}" for name, count in COUNTS.items() for n in range(count)]
EXPORTS += [f"{name}_1" for name in SINGLE]
NEEDS = {"rate": {"rate": 119}, "gyro unit": {"gyro_unit": "dps"}, "acc unit": {"acc_unit": "g"}}


@pytest.fixture(scope="module")
def manifest(shared):
    answers = json.loads(shared("exports/manifest.json").read_text())
    return {answer["file"].split(".")[0]: answer for answer in answers}


def test_every_export_is_listed(manifest):
    assert sorted(manifest) == sorted(EXPORTS)


@pytest.mark.parametrize("name", EXPORTS)
def test_export_gives_the_manifests_answers(shared, manifest, name):
    answer = manifest[name]
    path = shared(f"exports/{answer['file']}")
    if answer["needs"]:
        with refused(f"pass --{answer['needs'].replace(' ', '-')}"):
            read(path)
    recording = read(path, **NEEDS.get(answer["needs"], {}))

    assert recording.reader == answer["family"].replace("ngimu", "x-io")
    assert recording.rate_hz == pytest.approx(answer["rate_hz"] or 119, rel=0.03)
    assert recording.gravity_included == answer["gravity_included"]
    acc = recording.signal[:3]
    filler = 141 if name == "actigraph_2" else 0
    assert_close(acc[:, 0], [np.nan] * 3 if filler else answer["first_acc_g"])
    measured = ~np.isnan(acc[0])
    for start, stop in recording.filled if name == "actigraph_5" else ():
        measured[start:stop] = False
    assert measured.sum() + filler == pytest.approx(answer["rows"], rel=0.015)
    size_g = np.median(np.linalg.norm(acc[:, measured], axis=0))
    assert size_g == pytest.approx(answer["median_acc_g"], rel=0.02, abs=0.002)

    assert ("gyro_x" in recording.channels) == ("gyro_unit" in answer)
    if "gyro_unit" in answer and name != "metawear_1":  # whose gyroscope starts before the grid
        gyro = recording.signal[3:6]
        first = gyro[:, np.flatnonzero(~np.isnan(gyro[0]))[0]]
        assert_close(first, answer["first_gyro_rad_s"], 0.003)
    if answer["start"] is None:
        assert recording.start_time is None
    else:
        start, expected = map(datetime.fromisoformat, (recording.start_time, answer["start"]))
        assert start.utcoffset() == expected.utcoffset()
        assert abs((start - expected).total_seconds()) < 0.003


def test_metawear_sensors_are_aligned_by_their_epoch_not_their_elapsed_time(shared):
    folder = shared("exports/metawear_1")
    gyro = np.loadtxt(next(folder.glob("*Gyro*")), delimiter=",", skiprows=1, usecols=(0, 3))
    found = read(folder).signal[3]
    expected = np.radians(np.interp(1547580635127 + 80 * np.arange(len(found)), *gyro.T))
    assert np.corrcoef(found, expected)[0, 1] > 0.95
    assert found.std() == pytest.approx(expected.std(), rel=0.1)


def test_a_padded_gt3x_log_gives_what_actfast_reads_from_the_plain_one(shared, tmp_path):
    path = shared("exports/actigraph_5.gt3x")
    with zipfile.ZipFile(path) as packed:
        members = {"info.txt": packed.read("info.txt"), "log.bin": b"\0" + packed.read("log.bin")}
    plain, padded = read(path), read(write_zip(tmp_path / "a.gt3x", members))
    assert (padded.start_time, padded.filled) == (plain.start_time, plain.filled)
    assert_close(padded.signal, plain.signal)

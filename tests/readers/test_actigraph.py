""".gt3x files, against the maker's description."""

import zipfile

import numpy as np
import pytest

from fastsax.readers.devices.binary import pages
from tests.readers import samples
from tests.readers.device_samples import COUNTS, INFO, SLEEP, WAKE, G, flipped, gt3x_pages, without
from tests.readers.samples import (
    UNIX_START,
    assert_close,
    gt3x_record,
    read,
    refused,
    write,
    write_zip,
)


def gt3x(folder, log, info=INFO):
    return write_zip(folder / "a.gt3x", {"info.txt": info, "log.bin": b"".join(log)})


@pytest.mark.parametrize("at", [0, 30, 59])
@pytest.mark.parametrize("byte", [0, 1, 4, 7, 100])
def test_gt3x_record_that_fails_its_checksum(tmp_path, at, byte):
    log = gt3x_pages()
    log[at] = flipped(log[at], byte)
    recording = read(gt3x(tmp_path, log))
    assert_close(recording.signal, {0: G[:, 100:], 30: without(3000, 3100), 59: G[:, :-100]}[at])
    assert "checksum" in recording.notes


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_gt3x_whose_zip_is_damaged(tmp_path, method):
    with zipfile.ZipFile(path := tmp_path / "a.gt3x", "w", method) as packed:
        packed.writestr("log.bin", b"".join(gt3x_pages()))
        packed.writestr("info.txt", INFO)
    content = path.read_bytes()
    recording = read(write(path, flipped(content, len(content) // 2)))
    known = ~np.isnan(recording.signal[0])
    assert known.sum() >= (5900 if method == zipfile.ZIP_STORED else 2500)
    assert_close(recording.signal[:, known], G[:, : len(known)][:, known])
    assert recording.damage


@pytest.mark.parametrize(
    ("info", "parameters", "scale"),
    [
        ("Serial Number: MRA1", False, 341),
        ("Serial Number: TAS1", False, 256),
        ("Serial Number: MOS2\nAcceleration Scale: 300,5", False, 300.5),
        ("Serial Number: NEO1\nAcceleration Scale: 341", True, 256),
        ("", True, 256),
    ],
)
def test_gt3x_scale(tmp_path, info, parameters, scale):
    log = [samples.gt3x_parameters(UNIX_START, 100)] * parameters + gt3x_pages()
    assert_close(read(gt3x(tmp_path, log, info)).signal, COUNTS / scale)


def test_gt3x_without_a_scale_is_refused_and_a_wrong_rate_is_not_believed(tmp_path):
    with refused("does not tell its scale"):
        read(gt3x(tmp_path, gt3x_pages(), "Sample Rate: 100"))
    recording = read(gt3x(tmp_path, gt3x_pages(), INFO.replace("100", "30")))
    assert (recording.rate_hz, "30 Hz was not used" in recording.notes) == (100, True)
    assert_close(recording.signal, G)


@pytest.mark.parametrize(
    ("serial", "firmware", "turned"),
    [("MOS", "1.6.0", 1), ("MOS", "1.6.1", 0), ("TAS", "1.6.0", 0)],
)
def test_gt3x_axes_of_firmware_1_6_0(tmp_path, serial, firmware, turned):
    info = f"{INFO}Serial Number: {serial}2A\r\nFirmware: {firmware}\r\n"
    recording = read(gt3x(tmp_path, gt3x_pages(), info))
    assert_close(recording.signal, np.array([G[1], -G[0], G[2]]) if turned else G)
    assert recording.revised == turned


def test_gt3x_padding_and_plugging_in_are_no_damage_and_an_imu_is_mentioned(tmp_path):
    log = gt3x_pages()
    log[9:9] = bytes(70_000), gt3x_record(0, UNIX_START, b"Z"), gt3x_record(25, UNIX_START, b"12")
    recording = read(gt3x(tmp_path, log))
    assert_close(recording.signal, G)
    assert "IMU" in recording.notes
    assert not (recording.damage)
    assert not (recording.revised)


@pytest.mark.parametrize(
    ("events", "filled_s", "revised"),
    [
        ({10: SLEEP}, [(10, 20)], True),
        ({10: SLEEP, 20: WAKE}, [(10, 20)], False),
        ({11: SLEEP, 15: WAKE}, [(10, 15)], False),
        ({14: SLEEP, 20: WAKE}, [(14, 20)], True),
        ({10: SLEEP, 14: WAKE, 15: SLEEP, 20: WAKE}, [(10, 14), (14, 20)], True),
        ({20: WAKE}, [], False),
        ({10: SLEEP, 30: SLEEP, 40: WAKE}, [(10, 20), (30, 40)], False),
        ({3: SLEEP, 40: WAKE}, [], True),
    ],
)
def test_gt3x_idle_sleep(tmp_path, monkeypatch, events, filled_s, revised):
    monkeypatch.setattr(pages, "CHUNK_BYTES", 1000)
    expected, log = G.copy(), []
    for second, page in enumerate(gt3x_pages()):
        log += [gt3x_record(3, UNIX_START + second, events[second])] if second in events else []
        if second // 10 in (1, 3):
            expected[:, 100 * second : 100 * (second + 1)] = np.nan
        else:
            log += page, bytes(5000)
    for start, stop in filled_s:
        expected[:, 100 * start : 100 * stop] = G[:, start // 10 * 1000 - 1, None]
    recording = read(gt3x(tmp_path, log))
    assert_close(recording.signal, expected)
    assert recording.filled == tuple((100 * start, 100 * stop) for start, stop in filled_s)
    assert recording.revised == revised


def test_gt3x_sleep_at_the_end_lasts_to_the_last_record_unless_that_is_absurd(tmp_path):
    log = [*gt3x_pages(), gt3x_record(3, UNIX_START + 60, SLEEP)]
    assert read(gt3x(tmp_path, [*log, gt3x_record(2, UNIX_START + 90, b"00")])).filled == (
        (6000, 9000),
    )
    recording = read(gt3x(tmp_path, [*log, gt3x_record(3, 2**31, WAKE)]))
    assert_close(recording.signal, G)
    assert "over 31 days" in recording.notes


@pytest.mark.parametrize("rows", [5999, 6000])
def test_gt3x_of_the_old_format(tmp_path, monkeypatch, rows):
    monkeypatch.setattr(pages, "CHUNK_BYTES", 1000)
    info = "Serial Number: NEO1C16110020\r\nSample Rate: 80\r\nStart Date: 634556532600000000\r\n"
    activity = samples.gt3x_second(0, COUNTS[:, :rows])[8:-1]
    recording = read(write_zip(tmp_path / "a.gt3x", {"activity.bin": activity, "info.txt": info}))
    assert (recording.rate_hz, recording.start_time) == (80, "2011-10-31T10:21:00")
    assert_close(recording.signal, COUNTS[:, :rows] / 341)

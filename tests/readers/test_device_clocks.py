"""Sleep, drift and headers of the binary device formats."""

from datetime import timedelta

import numpy as np
import pytest

from tests.readers import samples
from tests.readers.samples import (
    START,
    UNIX_START,
    assert_close,
    motion,
    read,
    refused,
    seconds,
    write,
    write_zip,
)

TIME = seconds(300)
ACC = motion(TIME)


@pytest.mark.parametrize("head", [b"", samples.gt3x_parameters(UNIX_START, 30)], ids=len)
def test_gt3x_sleep_is_stillness_and_other_gaps_are_loss(tmp_path, head):
    counts = np.rint(ACC[:, :30] * 256).astype(int)
    log = [samples.gt3x_second(UNIX_START + second, counts) for second in (0, 1, 10, 20)]
    log[2:2] = [
        samples.gt3x_record(3, UNIX_START + at, event)
        for at, event in ((2, b"\x08"), (10, b"\x09"))
    ]
    recording = read(samples.write_gt3x(tmp_path / "a.gt3x", [head, *log]))
    still, lost = np.repeat(counts[:, -1:], 8 * 30, axis=1), np.full((3, 9 * 30), np.nan)
    assert_close(recording.signal, np.hstack([counts, counts, still, counts, lost, counts]) / 256)
    assert recording.filled == ((60, 300),)
    assert recording.start_time == "2023-11-14T22:13:20-05:00"


def test_gt3x_of_newer_devices(tmp_path):
    counts = np.rint(ACC[:, :30] * 256)
    log = [
        samples.gt3x_record(26, UNIX_START + s, counts.T.astype("<i2").tobytes()) for s in (0, 1)
    ]
    assert_close(
        read(samples.write_gt3x(tmp_path / "a.gt3x", log)).signal, np.tile(counts, 2) / 256
    )


@pytest.mark.parametrize("true_hz", [100, 97])
def test_an_axivity_that_runs_slow_loses_no_time(tmp_path, true_hz):
    counts = np.rint(256 * motion(seconds(6000, true_hz))).reshape(3, 50, 120)
    blocks = (
        samples.cwa_block(n, START, samples.cwa_samples(counts[:, n]), true_hz) for n in range(50)
    )
    recording = read(write(tmp_path / "a.cwa", samples.CWA_HEADER + b"".join(blocks)))
    assert (recording.rate_hz, recording.start_time) == (100, START.isoformat())
    assert recording.signal.shape[1] == pytest.approx(6000 * 100 / true_hz, abs=5)
    # A block's start is reckoned back from its stamp at 100 Hz, so it is up to 37 ms off.
    assert_close(recording.signal[:, :5800], motion(seconds(5800, 100)), 0.037 * 0.3 * 2 * np.pi)


@pytest.mark.parametrize("page_s", [2.94, 3.09])
def test_pages_of_a_drifting_device_neither_overlap_nor_leave_gaps(tmp_path, page_s):
    pages = [
        samples.geneactiv_page(
            n,
            START + timedelta(seconds=n * page_s),
            np.rint(256 * motion((n + seconds(300, 300)) * page_s)),
            100,
        )
        for n in range(5)
    ]
    recording = read(write(tmp_path / "a.bin", samples.geneactiv_header(5, 100) + "".join(pages)))
    assert recording.start_time == START.isoformat() + "+01:00"
    assert_close(recording.signal[:, :1150], motion(seconds(1150, 100)), 0.004)


@pytest.mark.parametrize(
    ("usual", "other"),
    [
        (b"Device Unique Serial Code:1\r\nDevice Type", b"Device Type"),
        (b"Memory Status", b"Notes:two\r\nlines\r\nMemory Status"),
        (b"Memory Status", b"Notes:caf\xe9"),
        (b"Frequency:85.7", b"Frequency:85,7"),
    ],
    ids=["shorter", "longer", "code page", "decimal comma"],
)
def test_geneactiv_bin_with_another_header(tmp_path, usual, other):
    counts = np.rint(ACC * 256)
    content = samples.geneactiv_header(1, 85.7) + samples.geneactiv_page(0, START, counts, 85.7)
    recording = read(write(tmp_path / "a.bin", content.encode().replace(usual, other)))
    assert (recording.rate_hz, recording.start_time) == (85.7, START.isoformat() + "+01:00")
    assert_close(recording.signal, counts / 256)
    with refused("lacks the calibration"):
        read(write(tmp_path / "a.bin", content.replace("x gain", "gain")))


def test_gt3x_log_with_padding_and_no_scale_but_its_serial_number(tmp_path):
    # The example in ActiGraph's description of the ACTIVITY record.
    payload = bytes.fromhex("00 60 08 EB D0 07 00 9E BF 00 70 08 EB F0")
    log = b"\0\0\0".join(samples.gt3x_record(0, UNIX_START + s, payload) for s in range(4))
    members = {"log.bin": log, "info.txt": "Serial Number: NEO1\r\nSample Rate: 3\r\n"}
    expected = np.array([[8, 9, 8], [6, 7, 7], [-323, -321, -321]]) / 341
    assert_close(read(write_zip(tmp_path / "a.gt3x", members)).signal, np.tile(expected, 4))


@pytest.mark.parametrize(
    "members",
    [{"activity.bin": "0"}, {"log.bin": "", "calibration.json": '{"isCalibrated": false}'}],
)
def test_gt3x_of_other_kinds_is_refused(tmp_path, members):
    with refused("export its raw CSV"):
        read(write_zip(tmp_path / "a.gt3x", members | {"info.txt": "Sample Rate: 30\n"}))

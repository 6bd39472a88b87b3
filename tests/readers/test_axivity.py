""".cwa files, against the maker's description."""

import struct
from datetime import timedelta

import numpy as np
import pytest

from tests.readers import samples
from tests.readers.device_samples import G, cwa_pages, device_file, edited, flipped, without
from tests.readers.samples import (
    START,
    assert_close,
    read,
    write,
)


@pytest.mark.parametrize(("code", "rate_hz"), [(6, 6.25), (7, 12.5), (9, 50), (13, 800)])
def test_cwa_rates(tmp_path, code, rate_hz):
    def block(n, page):  # Every fourth second has a sample right on it.
        second = 4 * int(n * 30 / rate_hz)
        stamp = samples.cwa_block(0, START + timedelta(seconds=second), bytes(480))[14:18]
        fields = struct.pack("<BBh", code, 0x30, round(second * rate_hz) - 120 * n)
        return edited(edited(page, 14, stamp), 24, fields)

    recording = read(device_file(tmp_path, ".cwa", map(block, range(50), cwa_pages())))
    assert (recording.rate_hz, recording.revised) == (rate_hz, rate_hz < 20)
    assert_close(recording.signal, G, 0)


def test_cwa_exponents_and_fractions_of_a_second(tmp_path):
    words = np.full(120, 2 << 30 | 64 << 20 | 0x3FF << 10 | 5, "<u4")
    block = samples.cwa_block(0, START, words.tobytes())
    # Sample 30 is at a quarter of a second, so the whole second is at sample 5.
    block = edited(edited(block, 4, struct.pack("<H", 0x8000 | 2**13)), 26, struct.pack("<h", 5))
    recording = read(device_file(tmp_path, ".cwa", [block]))
    assert recording.start_time == (START - timedelta(milliseconds=50)).isoformat()
    assert_close(recording.signal, np.tile([[20], [-4], [256]], 120) / 256, 0)


@pytest.mark.parametrize("axes", [3, 6, 9])
def test_cwa_of_16_bits_has_its_scales_in_each_block(tmp_path, axes):
    rows, blocks = 240 // axes, []
    for n, (acc_code, gyro_code) in enumerate([(3, 2), (4, 5)]):
        acc, gyro = [0, -(2 ** (7 + acc_code)), 2 ** (8 + acc_code)], [2**gyro_code * 512, 0, 0]
        payload = np.tile(
            np.array(acc if axes == 3 else (gyro + acc + [7] * 3)[:axes], "<i2"), rows
        )
        block = samples.cwa_block(0, START, payload.tobytes().ljust(480, b"\0"))
        block = edited(block, 18, struct.pack("<H", acc_code << 13 | gyro_code << 10 | 999))
        blocks.append(edited(block, 25, struct.pack("<BhH", axes << 4 | 2, -n * rows, rows)))
    expected = np.array([[0, -0.5, 1, np.radians(125), 0, 0]]).T[: min(axes, 6)]
    assert_close(read(device_file(tmp_path, ".cwa", blocks)).signal, np.tile(expected, 2 * rows))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda block: flipped(block, 100),
        lambda block: block[:24] + b"\0" + block[25:],
        lambda block: edited(block, 14, bytes(4)),
        lambda block: edited(block, 25, b"\x37"),
    ],
    ids=["checksum", "rate", "date", "packing"],
)
def test_cwa_block_that_is_unsound(tmp_path, spoil):
    parts = cwa_pages()
    parts[3] = spoil(parts[3])
    assert_close(read(device_file(tmp_path, ".cwa", parts)).signal, without(360, 480), 0)


def test_cwa_needs_no_header(tmp_path):
    assert_close(read(write(tmp_path / "a.cwa", bytes(1024) + b"".join(cwa_pages()))).signal, G, 0)

"""GENEActiv .bin files: lost lines, wrong headers and the calibration."""

import pytest

from tests.readers.device_samples import COUNTS, G, bin_pages, device_file, without
from tests.readers.samples import (
    assert_close,
    read,
    refused,
    write,
)


@pytest.mark.parametrize("line", range(10))
def test_geneactiv_page_that_lost_a_line(tmp_path, line):
    parts = bin_pages()
    lines = parts[2].splitlines(keepends=True)
    parts[2] = b"".join(lines[:line] + lines[line + 1 :])
    recording = read(device_file(tmp_path, ".bin", parts))
    is_needed = lines[line].startswith(b"Page Time") or line == 9
    assert_close(recording.signal, without(600, 900) if is_needed else G, 0)
    assert recording.revised
    assert bool(recording.damage) == is_needed


def test_geneactiv_character_that_is_no_digit_costs_its_sample(tmp_path):
    parts = bin_pages()
    parts[2] = parts[2][:-3602] + b"?" + parts[2][-3601:]
    recording = read(device_file(tmp_path, ".bin", parts))
    assert_close(recording.signal, without(600, 601), 0)
    assert recording.damage


@pytest.mark.parametrize(
    ("usual", "other"),
    [
        (b"Pages:20", b"Pages:2000000000"),
        (b"Pages:20", b"Pages:3"),
        (b"Frequency:100 Hz", b"Frequency:10 Hz"),
        (b"\r\n", b"\n"),
        (b"\r\n", b"\r"),
        (b"\r\n", b" \r\n\r\n"),
        (b"Device Identity", b"\xef\xbb\xbfDevice Identity"),
        (b"0\r\nRecorded", b"0Recorded"),
    ],
)
def test_geneactiv_spellings_and_wrong_headers(tmp_path, usual, other):
    path = device_file(tmp_path, ".bin", bin_pages())
    assert_close(read(write(path, path.read_bytes().replace(usual, other))).signal, G, 0)


def test_geneactiv_calibration(tmp_path):
    content = device_file(tmp_path, ".bin", bin_pages()).read_bytes()
    content = content.replace(b"y gain:25600\r\ny offset:0", b"y gain:25000\r\ny offset:-662")
    assert_close(read(write(tmp_path / "a.bin", content)).signal[1], (COUNTS[1] * 100 + 662) / 25e3)
    with refused("calibration in its header is damaged"):
        read(write(tmp_path / "a.bin", content.replace(b"gain:25000", b"gain:2500")))

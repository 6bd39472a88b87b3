""".cwa, .gt3x and .bin files: the makers' descriptions, damage of each kind, and the peer."""

import gzip
import os
import random
import struct
import zipfile
from contextlib import suppress
from datetime import timedelta

import numpy as np
import pytest

from fastsax.archive.writing import DEFAULT_CHUNK_SAMPLES
from fastsax.base.errors import InputError
from fastsax.base.spread import spare_threads
from fastsax.bench.device_files import WRITERS
from fastsax.readers import limits
from fastsax.readers.devices.binary import pages
from fastsax.readers.find import survey
from fastsax.readers.options import ReadOptions
from tests.readers import samples
from tests.readers.samples import (
    START,
    UNIX_START,
    assert_close,
    gt3x_record,
    read,
    refused,
    write,
    write_gt3x,
    write_zip,
)

SECONDS = 60
COUNTS = np.random.default_rng(0).integers(-20, 20, (3, 100 * SECONDS)) + np.c_[[30, -60, 250]]
G = COUNTS / 256
INFO = "Sample Rate: 100\r\nAcceleration Scale: 256.0\r\n"
SLEEP, WAKE = b"\x08", b"\x09"


def cwa_pages(start=START, rate_hz=100):
    parts = np.split(COUNTS, 50, axis=1)
    return [
        samples.cwa_block(n, start, samples.cwa_samples(part), rate_hz)
        for n, part in enumerate(parts)
    ]


def gt3x_pages(start=START):
    first = UNIX_START + int((start - START).total_seconds())
    parts = np.split(COUNTS, SECONDS, axis=1)
    return [samples.gt3x_second(first + n, part) for n, part in enumerate(parts)]


def bin_pages(start=START):
    return [
        samples.geneactiv_page(n, start + timedelta(seconds=3 * n), part, 100).encode()
        for n, part in enumerate(np.split(COUNTS, 20, axis=1))
    ]


PAGES = {".cwa": cwa_pages, ".gt3x": gt3x_pages, ".bin": bin_pages}
each_format = pytest.mark.parametrize("suffix", PAGES)


def device_file(folder, suffix, parts):
    if suffix == ".gt3x":
        return write_gt3x(folder / "a.gt3x", parts, 100)
    header = samples.CWA_HEADER if suffix == ".cwa" else samples.geneactiv_header(20, 100).encode()
    return write(folder / f"a{suffix}", header + b"".join(parts))


def without(start, stop):
    expected = G.copy()
    expected[:, start:stop] = np.nan
    return expected


def edited(block, offset, new):
    """A .cwa block with other bytes and a checksum to match."""
    body = block[:offset] + new + block[offset + len(new) : 510]
    return body + struct.pack("<H", -int(np.frombuffer(body, "<u2").sum()) & 0xFFFF)


def flipped(content, at):
    return content[:at] + bytes([content[at] ^ 0x40]) + content[at + 1 :]


@pytest.mark.slow
@pytest.mark.parametrize("kind", WRITERS)
def test_long_files_give_the_same_on_either_backend_in_any_chunks(tmp_path, monkeypatch, kind):
    WRITERS[kind](path := tmp_path / f"a{kind.split()[-1]}", 2100)
    monkeypatch.setattr(pages, "COMPILED_FROM_BYTES", 2**40)
    plain = read(path)
    monkeypatch.setattr(pages, "COMPILED_FROM_BYTES", 0)
    monkeypatch.setattr(pages, "CHUNK_BYTES", 50_001)
    with spare_threads(3):
        tuned = read(path)
    assert_close(tuned.signal, plain.signal, 3e-7)
    assert not (tuned.damage)
    assert not (tuned.revised)
    assert not (np.isnan(tuned.signal).any())

    tables = pytest.importorskip("actfast").read(path)["timeseries"].values()
    peer = next(table for table in tables if "acceleration" in table)["acceleration"].T
    if kind == ".cwa":  # which runs at 98.9 Hz
        at = np.arange(tuned.signal.shape[1]) * 0.989
        peer = np.array([np.interp(at, np.arange(peer.shape[1]), axis) for axis in peer])
        assert_close(tuned.signal[:, :-120], peer[:, :-120], 5e-3)  # a tick of the clock
    else:
        np.testing.assert_array_equal(tuned.signal, peer)


@pytest.mark.parametrize("kind", [".cwa", ".gt3x"])
def test_even_rows_come_in_whole_chunks_and_as_if_they_were_never_packed(
    tmp_path, monkeypatch, kind
):
    WRITERS[kind](path := tmp_path / f"a{kind}", 12_000)
    content = path.read_bytes()
    write(path, content[:4_000_000] + bytes(2000) + content[4_002_000:])
    monkeypatch.setattr(pages, "CHUNK_BYTES", 300_000)
    (source,) = survey(path, ReadOptions()).sources
    stretches = [stretch.signal for stretch in source.read()]
    assert sum(signal.shape[1] == DEFAULT_CHUNK_SAMPLES for signal in stretches) >= 4
    monkeypatch.setattr(pages, "_EVEN_PACE", 0)
    assert_close(np.hstack(stretches), np.hstack([s.signal for s in source.read()]), 3e-7)


@each_format
def test_packed_or_renamed_files_read_alike_and_are_closed(tmp_path, suffix):
    content = device_file(tmp_path, suffix, PAGES[suffix]()).read_bytes()
    for path in (
        write(tmp_path / f"b{suffix.upper()}.gz", gzip.compress(content)),
        write(tmp_path / ("c.cwa" if suffix == ".bin" else "c.bin"), content),
        write_zip(tmp_path / "d.zip", {f"d{suffix}": content}),
    ):
        assert_close(read(path).signal, G, 0)
    with suppress(FileNotFoundError):
        for handle in os.listdir("/proc/self/fd"):
            with suppress(OSError):
                assert "fastsax-" not in os.readlink(f"/proc/self/fd/{handle}")


@each_format
@pytest.mark.parametrize(
    "spoil",
    [
        lambda page: page[:300] + page[301:],
        lambda page: page[:300] + b"7" + page[300:],
        lambda page: page[:7] + page[-200:],
        lambda page: random.Random(0).randbytes(len(page)),
        lambda page: b"\x1e" * 100_000,
    ],
    ids=["byte lost", "byte put in", "header lost", "noise", "separators"],
)
def test_a_damaged_page_costs_only_itself(tmp_path, monkeypatch, suffix, spoil):
    monkeypatch.setattr(pages, "CHUNK_BYTES", 4000)
    parts = PAGES[suffix]()
    parts[7] = spoil(parts[7]) + b"\n" * (suffix == ".bin")
    recording, rows = read(device_file(tmp_path, suffix, parts)), G.shape[1] // len(parts)
    assert_close(recording.signal, without(7 * rows, 8 * rows), 0)
    assert any("damaged" in note and "near 20" in note for note in recording.damage)


@each_format
@pytest.mark.parametrize("days", [-400, -1, 1, 400])
@pytest.mark.parametrize("at", [0, 7, -1])
def test_a_stray_stamp_costs_only_its_page(tmp_path, suffix, days, at):
    parts = PAGES[suffix]()
    parts[at] = PAGES[suffix](START + timedelta(days))[at]
    recording, rows = read(device_file(tmp_path, suffix, parts)), G.shape[1] // len(parts)
    expected = {0: G[:, rows:], 7: without(7 * rows, 8 * rows), -1: G[:, :-rows]}[at]
    assert_close(recording.signal, expected, 0)
    assert recording.damage
    assert not recording.rest


@each_format
def test_a_page_written_twice_counts_once(tmp_path, suffix):
    parts = PAGES[suffix]()
    assert_close(read(device_file(tmp_path, suffix, parts[:8] + parts[7:])).signal, G, 0)


@pytest.mark.slow
@each_format
def test_a_clock_that_is_set_back_begins_a_new_recording(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(pages, "CHUNK_BYTES", 50_000)
    minutes = 45 if suffix == ".gt3x" else 2  # long enough for the file to be open at the jump
    parts = [part for n in range(minutes) for part in PAGES[suffix](START + timedelta(minutes=n))]
    again = [part for n in range(minutes) for part in PAGES[suffix](START + timedelta(-1, 60 * n))]
    first, second = samples.read_all(device_file(tmp_path, suffix, parts + again)).values()
    assert_close(np.stack([first.signal, second.signal]), np.tile(G, (2, 1, minutes)), 0)


@each_format
def test_a_file_that_is_cut_off_is_read_up_to_there(tmp_path, suffix):
    content = device_file(tmp_path, suffix, PAGES[suffix]()).read_bytes()
    if suffix == ".gt3x":  # Its info.txt is lost with the end.
        log = [samples.gt3x_parameters(UNIX_START, 100), *gt3x_pages()]
        content = device_file(tmp_path, suffix, log).read_bytes()
    packed = gzip.compress(content)
    for name, whole in (f"b{suffix}", content), (f"c{suffix}.gz", packed):
        recording = read(write(tmp_path / name, whole[: len(whole) * 3 // 5]))
        assert 3000 < recording.signal.shape[1] < 4000
        assert_close(recording.signal, G[:, : recording.signal.shape[1]], 0)
        assert recording.damage


@each_format
def test_a_file_without_samples_is_refused(tmp_path, suffix):
    with refused("holds no"):
        read(device_file(tmp_path, suffix, []))


@each_format
def test_one_page_over_and_over_is_not_decoded_each_time(tmp_path, suffix):
    parts = PAGES[suffix]()
    recording = read(device_file(tmp_path, suffix, parts[:7] + parts[7:8] * 900 + parts[8:12]))
    assert_close(recording.signal, G[:, : G.shape[1] // len(parts) * 12], 0)
    assert "repeat an earlier one's stamp" in recording.notes


def test_what_no_device_writes_is_refused(tmp_path):
    first, second = cwa_pages()[:2]
    with refused("changes its packing or scale over 1,000 times"):
        read(device_file(tmp_path, ".cwa", [first, edited(second, 19, b"\x20")] * 501))
    with refused("more idle sleeps than seconds"):
        read(device_file(tmp_path, ".gt3x", [gt3x_record(3, UNIX_START, SLEEP)] * 100_001))


def test_other_bin_files_are_ignored_in_a_folder(tmp_path):
    device_file(tmp_path, ".bin", bin_pages())
    write(tmp_path / "firmware.bin", bytes(range(256)))
    found = survey(tmp_path, ReadOptions())
    assert (len(found.sources), found.failed) == (1, {})
    assert "no GENEActiv" in found.ignored[str(tmp_path / "firmware.bin")]


@each_format
@pytest.mark.filterwarnings("error")
def test_mangled_files_are_read_or_refused(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(limits, "MISSING_SAMPLES", 10**6)
    parts = PAGES[suffix]()[:12]
    if suffix == ".gt3x":
        parts[4:8] = gt3x_record(3, UNIX_START + 4, SLEEP), gt3x_record(3, UNIX_START + 8, WAKE)
        parts.insert(0, samples.gt3x_parameters(UNIX_START, 100))
    whole = device_file(tmp_path, suffix, parts).read_bytes()
    for seed in range(int(os.environ.get("FASTSAX_EXAMPLES", 30))):
        print("seed", seed)
        rng = random.Random(seed)
        monkeypatch.setattr(pages, "CHUNK_BYTES", rng.choice([701, 2**20]))
        monkeypatch.setattr(pages, "COMPILED_FROM_BYTES", rng.choice([0, 2**20]))
        if seed % 2:
            path = write(tmp_path / f"a{suffix}", mangled(whole, rng))
        else:
            own = [resealed(suffix, p, rng) if rng.random() < 0.2 else p for p in parts]
            path = device_file(tmp_path, suffix, own)
        with suppress(InputError):
            for recording in samples.read_all(path).values():
                assert recording.signal.dtype == np.float32
                assert not np.isinf(recording.signal).any()


@each_format
def test_whatever_is_read_of_a_file_with_a_hole_in_it_is_right(tmp_path, suffix):
    """Bytes are lost, zeroed or both. Two samples at either edge may be spliced or bridged."""
    parts = PAGES[suffix]()
    body, rows = b"".join(parts[1:-1]), G.shape[1] // len(parts)
    for seed in range(int(os.environ.get("FASTSAX_EXAMPLES", 10))):
        print("seed", seed)
        rng = random.Random(seed)
        at, size = rng.randrange(len(body) - 1500), rng.choice([1, 7, 50, 512, 1499])
        holed = body[:at] + bytes(rng.choice([0, 1, size])) + body[at + size :]
        signal = read(device_file(tmp_path, suffix, [parts[0], holed, parts[-1]])).signal
        is_known = ~np.isnan(signal[0])
        assert np.count_nonzero((signal != G).any(axis=0) & is_known) <= 2
        assert np.count_nonzero(~is_known) <= rows * (2 + size // len(parts[0]))


def mangled(content, rng):
    for _ in range(rng.choice([1, 1, 3, 10])):
        at = rng.randrange(min(len(content), rng.choice([60, 1000, 10**6])) + 1)
        at, size = rng.choice([at, len(content) - at]), rng.choice([1, 1, 4, 500])
        new = rng.choice([b"", bytes(size), b"\xff" * size, b"9" * size, rng.randbytes(size)])
        content = content[:at] + new + content[at + rng.choice([0, size, size]) :]
    return content


def resealed(suffix, page, rng):
    """A page with nonsense in its fields, which no checksum gives away."""
    if suffix == ".cwa":
        return edited(page, rng.randrange(2, 30), rng.randbytes(rng.choice([1, 2])))
    if suffix == ".bin":
        at = rng.randrange(60, 90)
        return page[:at] + rng.choice([b"0", b"9", b":", b"99999999"]) + page[at + 1 :]
    second = struct.unpack_from("<I", page, 2)[0] ^ rng.choice([0, 0, 1 << rng.randrange(32)])
    payload = rng.choice([page[8:-1], SLEEP, WAKE, rng.randbytes(rng.choice([0, 7, 16, 9000]))])
    return gt3x_record(rng.choice([0, 0, 3, 21, 26]), second, payload)


# Axivity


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


# ActiGraph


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


# GENEActiv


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

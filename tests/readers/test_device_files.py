"""What holds for .cwa, .gt3x and .bin files alike: damage of each kind, and the backends."""

import gzip
import os
import random
import struct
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
from tests.readers.device_samples import (
    PAGES,
    SLEEP,
    WAKE,
    G,
    bin_pages,
    cwa_pages,
    device_file,
    edited,
    gt3x_pages,
    without,
)
from tests.readers.samples import (
    START,
    UNIX_START,
    assert_close,
    gt3x_record,
    read,
    refused,
    write,
    write_zip,
)

each_format = pytest.mark.parametrize("suffix", PAGES)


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

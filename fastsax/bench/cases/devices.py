"""The decoders of binary device files. `bench/device_files.py` times them as part of ingest."""

from functools import partial

import numpy as np

from fastsax.bench.device_files import cwa_sealed, log_sealed
from fastsax.bench.inputs import between, pick
from fastsax.bench.table import Case


def _noise(rng: np.random.Generator, size: int) -> np.ndarray:
    return rng.integers(0, 256, size, np.uint8)


def _damaged(rng: np.random.Generator, parts: list[np.ndarray], filler: bytes) -> np.ndarray:
    """The parts in a row, with bytes changed, lost and put in."""
    raw = bytearray(b"".join(part.tobytes() for part in parts))
    for _ in range(pick(rng, [0, 1, 3, 10])):
        at, size = between(rng, 0, len(raw)), pick(rng, [1, 2, 30, 600])
        new = pick(rng, [b"", bytes(size), filler * size, _noise(rng, size).tobytes()])
        raw[at : at + pick(rng, [0, size])] = new
    return np.array(raw, np.uint8)


def _draw_cwa_blocks(rng: np.random.Generator) -> tuple:
    blocks = _noise(rng, 512 * pick(rng, [0, 1, 2, 9])).reshape(-1, 512)
    return (_damaged(rng, [cwa_sealed(blocks)], b"AX"),)


def _draw_log_records(rng: np.random.Generator) -> tuple:
    records = [
        log_sealed(
            pick(rng, [0, 3, 26, 200]),
            np.array([pick(rng, [9, 1_700_000_000])]),
            _noise(rng, pick(rng, [0, 1, 135, 600]))[None],
        )
        for _ in range(pick(rng, [0, 1, 2, 20]))
    ]
    data = _damaged(rng, records, b"\x1e")
    return data, len(data) - pick(rng, [0, 0, 100]), pick(rng, [False, True])


def _text(rng: np.random.Generator, alphabet: bytes, size: int) -> np.ndarray:
    return rng.choice(np.frombuffer(alphabet, np.uint8), size)


def _draw_text_lines(rng: np.random.Generator) -> tuple:
    kinds = [(b"09afAF", 3600), (b"09afAF", 400), (b"/:@G`g 0a", 9), (b"\r\n", 2), (b"a\n", 200)]
    parts = [_text(rng, *pick(rng, kinds)) for _ in range(pick(rng, [0, 1, 12]))]
    return (_damaged(rng, parts, b"\n"),)


def _draw_line_numbers(rng: np.random.Generator) -> tuple:
    data = _text(rng, pick(rng, [b"0123456789:/ ", b"09:", b"9"]), 200)
    starts = rng.integers(0, 200, between(rng, 0, 9))
    return data, starts, np.minimum(rng.integers(0, 40, len(starts)), 200 - starts), 7


def _draw_pages(bits: int, rng: np.random.Generator) -> tuple:
    """The last page ends with the data."""
    counts = rng.choice([0, 1, 2, 7, 120, 300], between(rng, 0, 5))
    sizes = -(-counts * bits // 8)
    ends = np.cumsum(sizes + rng.integers(0, 4, len(sizes)))
    return _noise(rng, ends.max(initial=0)), ends - sizes, counts


def _draw_16_bit(rng: np.random.Generator) -> tuple:
    columns = pick(rng, [3, 6, 9])
    return *_draw_pages(16 * columns, rng), columns


def _draw_hex(rng: np.random.Generator) -> tuple:
    noise, starts, counts = _draw_pages(96, rng)
    digits = _text(rng, b"0123456789ABCDEFabcdef", len(noise))
    return np.where(rng.random(len(noise)) < 0.02, noise, digits), starts, counts


def _draw_sample_times(rng: np.random.Generator) -> tuple:
    counts = rng.choice([0, 1, 7, 120, 300], pages := between(rng, 0, 5))
    start_ns = rng.integers(-(10**18), 2 * 10**18, pages)
    step_ns = 1e9 / rng.choice([12.5, 30, 85.7, 3200], pages)
    return start_ns, step_ns, counts, rng.integers(-200, 200, pages), rng.normal(0, 50, pages)


CASES = [
    Case("cwa_blocks", _draw_cwa_blocks),
    Case("log_records", _draw_log_records),
    Case("text_lines", _draw_text_lines),
    Case("line_numbers", _draw_line_numbers),
    Case("unpack_10_bit", partial(_draw_pages, 32)),
    Case("unpack_12_bit", partial(_draw_pages, 36)),
    Case("unpack_16_bit", _draw_16_bit),
    Case("unpack_hex", _draw_hex),
    Case("sample_times", _draw_sample_times),
]

"""The bytes of Axivity, ActiGraph and GENEActiv files: where their pages lie, and what they hold.

`data` is uint8. A page is a run of `counts[p]` samples from byte `starts[p]` on, and has to lie
inside `data`. Unpacking gives float32 `(column, sample)`, by default in the device's counts.
"""

import re

import numpy as np

from fastsax_kernels.rules.devices import (
    CWA_BLOCK_BYTES,
    HEX_DIGITS,
    LOG_HEADER_BYTES,
    LOG_KINDS,
    LOG_SEPARATOR,
    LONGEST_NUMBER,
    USUAL_TOP_BYTES,
)

__all__ = [
    "cwa_blocks",
    "line_numbers",
    "log_records",
    "sample_times",
    "text_lines",
    "unpack_10_bit",
    "unpack_12_bit",
    "unpack_16_bit",
    "unpack_hex",
]


def cwa_blocks(data: np.ndarray) -> np.ndarray:
    """Where the blocks start that open with "AX" and whose 16-bit words add up to 0."""
    starts, free = [], 0
    for start in np.flatnonzero((data[:-1] == ord("A")) & (data[1:] == ord("X"))).tolist():
        block = data[start : start + CWA_BLOCK_BYTES]
        is_whole = start >= free and len(block) == CWA_BLOCK_BYTES
        if is_whole and block.view("<u2").sum(dtype=np.uint16) == 0:
            starts.append(start)
            free = start + CWA_BLOCK_BYTES
    return np.array(starts, np.int64)


def log_records(data: np.ndarray, stop: int, is_lost: bool) -> tuple[np.ndarray, np.ndarray, int]:
    """The sound records of an ActiGraph log that start before `stop`.

    Returns their starts; whether there is damage before each, and after the last; and where to
    go on. Zeros between records are padding. One checksum in 256 holds by chance, so after damage
    a record also needs a known kind, and a sound successor or else a usual year and next byte.
    """
    raw, parity = data.tobytes(), b"\0" + np.bitwise_xor.accumulate(data).tobytes()

    def end_if_sound(start: int) -> int:
        end = start + LOG_HEADER_BYTES + int.from_bytes(raw[start + 6 : start + 8], "little") + 1
        is_whole = end <= len(raw) and raw[start] == LOG_SEPARATOR
        return end if is_whole and parity[start] ^ parity[end] == 0xFF else 0

    def is_borne_out(start: int, end: int) -> bool:
        follows = end == len(raw) or raw[end] in (0, LOG_SEPARATOR)
        low, high = USUAL_TOP_BYTES
        is_usual = follows and low <= raw[start + 5] <= high
        return raw[start + 1] < LOG_KINDS and (is_usual or bool(end_if_sound(end)))

    starts, damaged, at = [], [], 0
    while at < stop:
        end = end_if_sound(at)
        if end and (not is_lost or is_borne_out(at, end)):
            starts.append(at)
            damaged.append(is_lost)
            at, is_lost = end, False
        else:
            at, is_lost = at + 1, is_lost or raw[at] != 0
    return np.array(starts, np.int64), np.array([*damaged, is_lost]), at


def text_lines(data: np.ndarray) -> np.ndarray:
    """int64 `(line, 3)`: start, length, and number of leading hex digits. No line is empty."""
    lines = re.finditer(rb"(?=[^\r\n])([0-9A-Fa-f]*)[^\r\n]*", data.tobytes())
    table = [(line.start(), len(line[0]), len(line[1])) for line in lines]
    return np.array(table, np.int64).reshape(-1, 3)


def line_numbers(data: np.ndarray, starts: np.ndarray, lengths: np.ndarray, n: int) -> np.ndarray:
    """int64 `(n, line)`: each line's first runs of digits, up to `LONGEST_NUMBER`; -1 if absent."""
    out = np.full((n, len(starts)), -1, np.int64)
    for line, (start, length) in enumerate(zip(starts, lengths, strict=True)):
        runs = re.findall(rb"\d+", data[start : start + length].tobytes())[:n]
        out[: len(runs), line] = [min(float(run), LONGEST_NUMBER) for run in runs]
    return out


def unpack_10_bit(data: np.ndarray, starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """In g: little-endian words of three signed 10-bit values, lowest first, and an exponent."""
    words = _samples(data, starts, counts, 4).view("<u4")[:, 0].astype(np.int32)
    values = _signed(np.stack([words, words >> 10, words >> 20]), 10)
    return (values << (words >> 30 & 3)).astype(np.float32) / 256


def unpack_12_bit(data: np.ndarray, starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """x, y and z from signed 12-bit y, x and z, highest bit first, with no room between samples."""
    nibbles = np.stack([data >> 4, data & 15], axis=1).ravel()
    return _from_nibbles(_samples(nibbles, 2 * starts, counts, 9))[[1, 0, 2]]


def unpack_16_bit(data: np.ndarray, starts: np.ndarray, counts: np.ndarray, n: int) -> np.ndarray:
    """`n` signed little-endian 16-bit values a sample."""
    return _samples(data, starts, counts, 2 * n).view("<i2").T.astype(np.float32, order="C")


def unpack_hex(data: np.ndarray, starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Twelve hex digits a sample, nine of which are three signed values. NaN if they are none."""
    digits = HEX_DIGITS[_samples(data, starts, counts, 12)[:, :9]]
    return np.where((digits < 0).any(axis=1), np.float32(np.nan), _from_nibbles(digits))


def sample_times(
    start_ns: np.ndarray,
    step_ns: np.ndarray,
    counts: np.ndarray,
    drifted_rows: np.ndarray,
    drift_us: np.ndarray,
) -> np.ndarray:
    """Each sample's time: whole microseconds at its page's pace, and `drift_us` more a row.

    The drift began `drifted_rows` before the page; if that is negative, it is yet to begin.
    """
    page, row = np.repeat(np.arange(len(counts)), counts), _rows(counts)
    start_us, rest_ns = np.divmod(start_ns, 1000)
    paced_us = start_us[page] + np.floor((rest_ns[page] + row * step_ns[page]) / 1000)
    return paced_us + np.maximum(drifted_rows[page] + row, 0) * drift_us[page]


def _rows(counts: np.ndarray) -> np.ndarray:
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def _samples(data: np.ndarray, starts: np.ndarray, counts: np.ndarray, size: int) -> np.ndarray:
    return data[np.add.outer(np.repeat(starts, counts) + size * _rows(counts), np.arange(size))]


def _signed(values: np.ndarray, bits: int) -> np.ndarray:
    return values << (32 - bits) >> (32 - bits)


def _from_nibbles(nibbles: np.ndarray) -> np.ndarray:
    high, middle, low = nibbles.astype(np.int32).reshape(-1, 3, 3).T
    return _signed(high << 8 | middle << 4 | low, 12).astype(np.float32, order="C")

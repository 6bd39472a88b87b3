"""Each loop is compiled on its own, so a user waits only for those of their device."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastsax_kernels.jit._compile import frozen, helper, kernel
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

# An unsigned index spares Numba's test for a negative one, which keeps loops from vectorising.
_at = np.uint64
_wide: Any = np.int64
_HEX_STRIDE = 400


def cwa_blocks(data: np.ndarray) -> np.ndarray:
    starts = np.empty(len(data) // CWA_BLOCK_BYTES, np.int64)
    return starts[: _cwa_blocks(frozen(data), starts)]


def log_records(data: np.ndarray, stop: int, is_lost: bool) -> tuple[np.ndarray, np.ndarray, int]:
    starts = np.empty(len(data) // (LOG_HEADER_BYTES + 1), np.int64)
    damaged, parity = np.empty(len(starts) + 1, bool), np.empty(len(data) + 1, np.uint8)
    found, at = _log_records(frozen(data), stop, bool(is_lost), parity, starts, damaged)
    return starts[:found], damaged[: found + 1], at


def text_lines(data: np.ndarray) -> np.ndarray:
    room = len(data) // 256 + 16
    while (found := _text_lines(frozen(data), table := np.empty((room, 3), np.int64))) > room:
        room = found
    return table[:found]


def line_numbers(data: np.ndarray, starts: np.ndarray, lengths: np.ndarray, n: int) -> np.ndarray:
    out = np.full((n, len(starts)), -1, np.int64)
    _line_numbers(frozen(data), _plain(starts), _plain(lengths), out)
    return out


def unpack_10_bit(data: np.ndarray, starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return _unpacked(_unpack_10_bit, data, starts, counts, 3)


def unpack_12_bit(data: np.ndarray, starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return _unpacked(_unpack_12_bit, data, starts, counts, 3)


def unpack_16_bit(data: np.ndarray, starts: np.ndarray, counts: np.ndarray, n: int) -> np.ndarray:
    return _unpacked(_unpack_16_bit, data, starts, counts, n)


def unpack_hex(data: np.ndarray, starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return _unpacked(_unpack_hex, data, starts, counts, 3)


def sample_times(
    start_ns: np.ndarray,
    step_ns: np.ndarray,
    counts: np.ndarray,
    drifted_rows: np.ndarray,
    drift_us: np.ndarray,
) -> np.ndarray:
    out = np.empty(counts.sum())
    _sample_times(*map(_plain, (start_ns, step_ns, counts, drifted_rows, drift_us)), out)
    return out


def _plain(array: np.ndarray) -> np.ndarray:
    return frozen(np.ascontiguousarray(array))


def _unpacked(
    loop: Callable, data: np.ndarray, starts: np.ndarray, counts: np.ndarray, columns: int
) -> np.ndarray:
    out = np.empty((columns, counts.sum()), np.float32)
    loop(frozen(data), _plain(starts), _plain(counts), out)
    return out


@kernel(allocates=False)
def _cwa_blocks(data: np.ndarray, starts: np.ndarray) -> int:
    found = at = 0
    while at + CWA_BLOCK_BYTES <= len(data):
        total = np.uint16(1)
        if data[_at(at)] == 0x41 and data[_at(at + 1)] == 0x58:
            total = np.uint16(0)
            for i in range(CWA_BLOCK_BYTES // 2):
                total = np.uint16(total + _word(data, at + 2 * i))
        if total == 0:
            starts[found] = at
            found += 1
        at += CWA_BLOCK_BYTES if total == 0 else 1
    return found


@kernel(allocates=False)
def _log_records(
    data: np.ndarray,
    stop: int,
    is_lost: bool,
    parity: np.ndarray,
    starts: np.ndarray,
    damaged: np.ndarray,
) -> tuple[int, int]:
    found = at = 0
    while at < stop and not is_lost:  # Up to the first flaw, each checksum is summed in vectors.
        end = _end_if_whole(data, at)
        total = np.uint8(0)
        for i in range(end - at):
            total = np.uint8(total ^ data[_at(at + i)])
        if total != 0xFF:
            break
        starts[found], damaged[found] = at, False
        found, at = found + 1, end
    # With the running parity a checksum takes two look-ups, so the search after damage is linear.
    parity[at] = running = np.uint8(0)
    for i in range(len(data) - at if at < stop else 0):
        running = np.uint8(running ^ data[_at(at + i)])
        parity[_at(at + i + 1)] = running
    while at < stop:
        end = _end_if_sound(data, parity, at)
        if end and is_lost:
            follows = end == len(data) or data[end] == 0 or data[end] == LOG_SEPARATOR
            is_dated = USUAL_TOP_BYTES[0] <= data[at + 5] <= USUAL_TOP_BYTES[1]
            is_borne_out = (follows and is_dated) or _end_if_sound(data, parity, end) > 0
            if data[at + 1] >= LOG_KINDS or not is_borne_out:
                end = 0
        if end:
            starts[found], damaged[found] = at, is_lost
            found, at, is_lost = found + 1, end, False
        else:
            is_lost |= data[_at(at)] != 0
            at += 1
    damaged[found] = is_lost
    return found, at


@helper
def _end_if_whole(data: np.ndarray, start: int) -> int:
    if start + LOG_HEADER_BYTES >= len(data) or data[_at(start)] != LOG_SEPARATOR:
        return 0
    end = start + LOG_HEADER_BYTES + _word(data, start + 6) + 1
    return end if end <= len(data) else 0


@helper
def _end_if_sound(data: np.ndarray, parity: np.ndarray, start: int) -> int:
    end = _end_if_whole(data, start)
    return end if end and parity[_at(start)] ^ parity[_at(end)] == 0xFF else 0


@kernel(allocates=False)
def _text_lines(data: np.ndarray, table: np.ndarray) -> int:
    found = at = 0
    while at < len(data):
        start = at
        # Nearly all of a file is long lines of digits, which are checked a stride at a time.
        is_hex = _is_hex(data[_at(at)])
        while is_hex and at + _HEX_STRIDE <= len(data):
            for i in range(_HEX_STRIDE):
                is_hex &= _is_hex(data[_at(at + i)])
            at += _HEX_STRIDE if is_hex else 0
        while at < len(data) and _is_hex(data[_at(at)]):
            at += 1
        digits = at - start
        while at < len(data) and data[_at(at)] != 10 and data[_at(at)] != 13:
            at += 1
        if at > start:
            if found < len(table):
                table[found, 0], table[found, 1], table[found, 2] = start, at - start, digits
            found += 1
        at += 1
    return found


@helper
def _is_hex(byte: int) -> np.bool_:
    return (np.uint8(byte - 48) < 10) | (np.uint8((byte | 32) - 97) < 6)


@kernel(allocates=False)
def _line_numbers(
    data: np.ndarray, starts: np.ndarray, lengths: np.ndarray, out: np.ndarray
) -> None:
    for line in range(len(starts)):
        field, value = 0, -1
        for i in range(lengths[line]):
            digit = _wide(data[_at(starts[line] + i)]) - 48
            if 0 <= digit <= 9 and field < len(out):
                value = 10 * value + digit if value > 0 else digit
                value = value if value < LONGEST_NUMBER else LONGEST_NUMBER
                out[field, line] = value
            elif value >= 0:
                field, value = field + 1, -1


@helper
def _word(data: np.ndarray, at: int) -> Any:
    return _wide(data[_at(at)]) | _wide(data[_at(at + 1)]) << 8


@helper
def _signed(value: int, bits: int) -> np.int32:
    return np.int32(np.int32(value << (32 - bits)) >> (32 - bits))


@kernel(allocates=False)
def _unpack_10_bit(
    data: np.ndarray, starts: np.ndarray, counts: np.ndarray, out: np.ndarray
) -> None:
    done = 0
    for page in range(len(starts)):
        start = starts[page]
        for i in range(counts[page]):
            word = _word(data, start + 4 * i) | _word(data, start + 4 * i + 2) << 16
            factor = np.float32(np.int32(1 << (word >> 30))) / np.float32(256)
            out[0, _at(done + i)] = np.float32(_signed(word, 10)) * factor
            out[1, _at(done + i)] = np.float32(_signed(word >> 10, 10)) * factor
            out[2, _at(done + i)] = np.float32(_signed(word >> 20, 10)) * factor
        done += counts[page]


@kernel(allocates=False)
def _unpack_12_bit(
    data: np.ndarray, starts: np.ndarray, counts: np.ndarray, out: np.ndarray
) -> None:
    done = 0
    for page in range(len(starts)):
        start, count = starts[page], counts[page]
        for i in range(count):
            at, bits = start + (9 * i >> 1), 0
            for byte in range(4):  # which the compiler makes one load of
                bits = bits << 8 | _wide(data[_at(at + byte)])
            bits = (bits << 8 | _wide(data[_at(at + 4)])) >> 4 - 4 * (i & 1)
            out[1, _at(done + i)] = _signed(bits >> 24, 12)
            out[0, _at(done + i)] = _signed(bits >> 12, 12)
            out[2, _at(done + i)] = _signed(bits, 12)
        done += counts[page]


@kernel(allocates=False)
def _unpack_16_bit(
    data: np.ndarray, starts: np.ndarray, counts: np.ndarray, out: np.ndarray
) -> None:
    done, size = 0, 2 * len(out)
    for page in range(len(starts)):
        for column in range(len(out)):
            start = starts[page] + 2 * column
            for i in range(counts[page]):
                out[column, _at(done + i)] = np.int16(_word(data, start + size * i))
        done += counts[page]


@kernel(allocates=False)
def _unpack_hex(data: np.ndarray, starts: np.ndarray, counts: np.ndarray, out: np.ndarray) -> None:
    done = 0
    for page in range(len(starts)):
        start = starts[page]
        for i in range(counts[page]):
            bits = 0  # What is no digit counts -1, which leaves this negative.
            for digit in range(9):
                bits |= _wide(HEX_DIGITS[data[_at(start + 12 * i + digit)]]) << 32 - 4 * digit
            spoilt = np.float32(np.nan if bits < 0 else 0)
            out[0, _at(done + i)] = np.float32(_signed(bits >> 24, 12)) + spoilt
            out[1, _at(done + i)] = np.float32(_signed(bits >> 12, 12)) + spoilt
            out[2, _at(done + i)] = np.float32(_signed(bits, 12)) + spoilt
        done += counts[page]


@kernel(allocates=False)
def _sample_times(
    start_ns: np.ndarray,
    step_ns: np.ndarray,
    counts: np.ndarray,
    drifted_rows: np.ndarray,
    drift_us: np.ndarray,
    out: np.ndarray,
) -> None:
    done = 0
    for page in range(len(counts)):
        start_us, rest_ns = np.float64(start_ns[page] // 1000), np.float64(start_ns[page] % 1000)
        step, before, drift = step_ns[page], np.float64(drifted_rows[page]), drift_us[page]
        for i in range(np.int32(counts[page])):
            row = np.float64(np.int32(i))
            paced_us = start_us + np.floor((rest_ns + row * step) / 1000)
            out[_at(done + i)] = paced_us + (before + row if before + row > 0 else 0.0) * drift
        done += counts[page]

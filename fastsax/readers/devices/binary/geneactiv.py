"""GENEActiv .bin: a header of text, then pages of nine lines of text and one of hex digits.

Pages are found by their stamps, so neither the header's count of them nor the number of lines
matters. There is no checksum: a digit that became another digit cannot be told.
"""

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from types import ModuleType

import numpy as np

from fastsax.base.errors import InputError
from fastsax.base.zones import parse_zone
from fastsax.readers.devices.binary.drift import with_drift
from fastsax.readers.devices.binary.pages import (
    CUT_OFF,
    Decoding,
    Pages,
    calendar_ns,
    decoded,
    peeked,
    rows_at,
)
from fastsax.readers.options import checked_rate
from fastsax.readers.spellings.stamps import EPOCH
from fastsax.readers.spellings.units import G
from fastsax.readers.step3_grid.stream import Sensor, Stream

_STAMP = b"Page Time:"
_SAMPLE_DIGITS = 12
_PAGE_DIGITS = 300 * _SAMPLE_DIGITS
_PAGE_LINES = 10
_LONGEST_TEXT_LINE = 100
_HEAD_BYTES = 2**16
_FREQUENCY = r"(?i)Measurement Frequency: *(\d+(?:[.,]\d+)?)"


def open_stream(decoding: Decoding) -> Stream:
    file, chunks, head = decoding.file, decoding.chunks(), b""
    while len(head) < _HEAD_BYTES and (chunk := next(chunks, None)):
        head += chunk
    header, *pages = re.split(
        "Recorded Data|(?=Page Time:)", head[:_HEAD_BYTES].decode("latin-1"), maxsplit=1
    )
    calibration = _calibration(header, decoding)
    stated, paged = (
        sorted(float(rate.replace(",", ".")) for rate in re.findall(_FREQUENCY, text))
        for text in (header, "".join(pages))
    )
    if not stated and not paged:
        raise InputError(f"{file}: does not tell its rate; copy it again, or export it as CSV")
    # Each page repeats the rate, which outweighs the header's one line.
    rate_hz = checked_rate(paged[len(paged) // 2] if len(paged) > 2 else (stated + paged)[0], file)
    if stated and stated[0] != rate_hz:
        decoding.notes.warn(f"the pages give {rate_hz:g} Hz, so {stated[0]:g} Hz was not used")
        decoding.notes.revised |= abs(stated[0] / rate_hz - 1) <= 0.05
    zone = re.search(r"(?i)Time Zone:([ -~]*)", header)
    offset = re.sub(r"^(?=\d)", "+", zone[1].strip()) if zone else ""

    batches = _pages(chain([head[len(header) :]], chunks), rate_hz, calibration, decoding)
    cause = "holds no sound page of samples; check that the device recorded, or copy it again"
    _, batches = peeked(batches, decoding, cause)
    blocks = decoded(with_drift(batches, rate_hz), decoding)
    sensors, zero = (
        [Sensor("acc", unit=G, with_gravity=True)],
        EPOCH.replace(tzinfo=parse_zone(offset)),
    )
    return Stream(str(file), sensors, blocks, decoding.notes, rate_hz, zero)


def _calibration(header: str, decoding: Decoding) -> np.ndarray:
    """float32 `(gain or offset, axis, 1)`, in hundredths of a count."""
    lines = re.findall(r"(?i)[\r\n]([xyz] (?:gain|offset)): *(-?\d{1,9})[ \0]*(?=[\r\n])", header)
    told = {name.lower(): int(value) for name, value in lines}
    if len(told) < 6:
        raise InputError(f"{decoding.file}: its header lacks the calibration; export it as CSV")
    gain, offset = ([told[f"{axis} {what}"] for axis in "xyz"] for what in ("gain", "offset"))
    if not 0 < max(gain) < 2 * min(gain):
        raise InputError(
            f"{decoding.file}: the calibration in its header is damaged (gains of {gain}); "
            "copy it from another file of the same device"
        )
    return np.array([gain, offset], np.float32)[..., None]


def _pages(
    chunks: Iterator[bytes], rate_hz: float, calibration: np.ndarray, decoding: Decoding
) -> Iterator[Pages]:
    kernels, rest, near_ns = decoding.kernels.devices, b"", None
    unpack = partial(_unpack, kernels, calibration)
    step_ns = float(np.rint(np.float32(1e9) / np.float32(rate_hz)))
    for chunk in chain(chunks, [None]):
        raw = rest + (chunk or b"")
        # The last page waits for the next chunk, since it may not be whole.
        cut = -1 if chunk is None else raw.rfind(_STAMP, -_HEAD_BYTES)
        cut = cut if cut >= 0 else len(raw) if chunk is None else max(len(raw) - len(_STAMP), 0)
        data, rest = np.frombuffer(raw, np.uint8)[:cut], raw[cut:]
        starts, lengths, digits = kernels.text_lines(data).T
        is_samples = (digits >= _SAMPLE_DIGITS) | (lengths > _LONGEST_TEXT_LINE)
        stamps = np.flatnonzero(lengths > len(_STAMP))
        stamps = stamps[data[starts[stamps]] == _STAMP[0]]
        stamps = stamps[rows_at(data, starts[stamps], len(_STAMP)).view("S10")[:, 0] == _STAMP]
        decoding.notes.revised |= chunk is not None and bool(
            (np.diff(stamps, append=len(starts)) != _PAGE_LINES).any()
        )

        # A page is a stamp, and the first line of samples before the next stamp.
        lines = np.append(np.flatnonzero(is_samples), len(starts))
        own = lines[np.searchsorted(lines, stamps)]
        is_paired = own < np.append(stamps[1:], len(starts))
        strays = len(stamps) + len(lines) - 1 - 2 * int(is_paired.sum())
        stamps, own = stamps[is_paired], own[is_paired]
        fields = kernels.line_numbers(data, starts[stamps], lengths[stamps], 7)
        start_ns, exists = calendar_ns(fields[:6])
        start_ns += np.maximum(fields[6], 0) * 10**6
        is_cut = (starts[own] + lengths[own] == len(data)) & (chunk is None)
        counts = _counts(lengths[own], digits[own], is_cut) * (exists & (fields[6] < 1000))
        if (is_cut & (lengths[own] < _PAGE_DIGITS)).any():
            decoding.notes.damage(CUT_OFF)
        if len(kept := np.flatnonzero(counts)):
            # The page before the first hole, or else the last.
            holes = np.diff(start_ns[kept], append=np.inf) > 1.5 * counts[kept] * step_ns
            near_ns = start_ns[kept[holes.argmax()]]
        if len(spoilt := np.flatnonzero(digits[own] < counts * _SAMPLE_DIGITS)):
            what = "pages with damaged digits, whose samples became NaN"
            decoding.count(what, len(spoilt), start_ns[spoilt[0]])
            decoding.notes.revised = True
        damaged = strays + len(counts) - len(kept)
        decoding.count("damaged pages, left out", damaged, near_ns)
        decoding.notes.revised |= damaged > 0 and chunk is not None
        steps_ns = np.full(len(kept), step_ns)
        yield Pages(data, unpack, starts[own[kept]], counts[kept], start_ns[kept], steps_ns)


def _counts(lengths: np.ndarray, digits: np.ndarray, is_cut: np.ndarray) -> np.ndarray:
    """How many samples each line holds; 0 if it is of an odd length, unless the file ends in it.

    Digits that are lost or put in shift all that follow, and nothing shows where.
    """
    digits = np.where(lengths == _PAGE_DIGITS, lengths, digits)
    fits = (digits <= _PAGE_DIGITS) & (digits % _SAMPLE_DIGITS == 0)
    is_whole = digits == digits[fits].max(initial=0)
    return (is_whole | (is_cut & (digits <= _PAGE_DIGITS))) * digits // _SAMPLE_DIGITS


def _unpack(kernels: ModuleType, calibration: np.ndarray, *pages: np.ndarray) -> np.ndarray:
    values, (gain, offset) = kernels.unpack_hex(*pages), calibration
    values *= 100
    values -= offset
    values /= gain
    return values

"""Axivity .cwa, as Open Movement describes it in `Docs/ax3/cwa.h` of its repository.

Each block has a checksum and describes itself, so the file's header is not needed.
"""

from collections.abc import Iterator
from functools import partial
from types import ModuleType

import numpy as np

from fastsax.readers.devices.binary.drift import with_drift
from fastsax.readers.devices.binary.pages import (
    Decoding,
    Pages,
    calendar_ns,
    decoded,
    peeked,
    rows_at,
)
from fastsax.readers.options import checked_rate
from fastsax.readers.spellings.stamps import EPOCH
from fastsax.readers.spellings.units import DEG_S, G
from fastsax.readers.step3_grid.stream import Sensor, Stream
from fastsax_kernels.rules.devices import CWA_BLOCK_BYTES

_HEADER_BYTES = 1024
_SAMPLE_BYTES = 480
_BLOCK = np.dtype(
    {
        "names": ["fraction", "stamp", "scales", "rate", "packing", "stamped_row", "count"],
        "formats": ["<u2", "<u4", "<u2", "u1", "u1", "<i2", "<u2"],
        "offsets": [4, 14, 18, 24, 25, 26, 28],
    }
)
_PACKED = 0x30
_BYTES_A_SAMPLE = np.zeros(256, np.int64)
_BYTES_A_SAMPLE[[_PACKED, 0x32, 0x62, 0x92]] = 4, 6, 12, 18
_WITH_GYRO = 0x62
_SLOWEST_CODE = 5
_STAMP_SHIFTS, _STAMP_MASKS = np.array([[26, 22, 17, 12, 6, 0], [63, 15, 31, 31, 63, 63]])[
    ..., None
]


def open_stream(decoding: Decoding) -> Stream:
    sensors: list[Sensor] = []
    cause = (
        "holds no sound block of Axivity samples; check that the device recorded, or copy it again"
    )
    first, batches = peeked(_pages(decoding, sensors), decoding, cause)
    rate_hz = checked_rate(1e9 / np.median(first.step_ns), decoding.file)
    decoding.notes.revised |= not rate_hz.is_integer()
    blocks = decoded(with_drift(batches, rate_hz), decoding)
    return Stream(str(decoding.file), sensors, blocks, decoding.notes, rate_hz, EPOCH)


def _pages(decoding: Decoding, sensors: list[Sensor]) -> Iterator[Pages]:
    """The first block settles `sensors`."""
    kernels, rest = decoding.kernels.devices, b""
    offset, due = 0, _HEADER_BYTES  # in the file: of `rest`, and of the block that should be next
    near_ns, first_format = None, None
    for chunk in decoding.chunks():
        raw = rest + chunk
        data = np.frombuffer(raw, np.uint8)
        starts = kernels.cwa_blocks(data)
        used = max(starts.max(initial=-CWA_BLOCK_BYTES) + CWA_BLOCK_BYTES, len(raw) - 511)
        blocks = rows_at(data, starts, _BLOCK.itemsize).view(_BLOCK)[:, 0]
        start_ns, step_ns, is_sound = _clock(blocks)
        sizes = _BYTES_A_SAMPLE[blocks["packing"]]
        is_sound &= sizes > 0
        has_gyro = blocks["packing"] >= _WITH_GYRO
        if not sensors and is_sound.any():
            sensors.append(Sensor("acc", unit=G, with_gravity=True))
            sensors += [Sensor("gyro", unit=DEG_S)] if np.median(has_gyro[is_sound]) else []
        is_sound &= has_gyro == (len(sensors) > 1)

        if len(kept := np.flatnonzero(is_sound)):
            places = offset + starts[kept]
            skipped = places - np.append(due, places[:-1] + CWA_BLOCK_BYTES)
            if (skipped > 0).any():
                _left_out(decoding, skipped[skipped > 0], start_ns[kept[np.argmax(skipped > 0)]])
            decoding.notes.revised |= bool((places % CWA_BLOCK_BYTES).any())
            due, near_ns = places[-1] + CWA_BLOCK_BYTES, start_ns[kept[-1]]
        kept = kept[blocks["count"][kept] > 0]
        formats = (blocks["scales"] & 0xFC00 | blocks["packing"])[kept]
        for run in decoding.alike(formats):
            own, form = kept[run], int(formats[run.start])
            first_format = first_format or form
            decoding.notes.revised |= form != first_format
            if form & 0xF0 > _WITH_GYRO:
                decoding.notes.say("the magnetometer was left out")
            counts = np.minimum(blocks["count"][own], _SAMPLE_BYTES // sizes[own])
            unpack, at = partial(_unpack, kernels, form), starts[own] + _BLOCK.itemsize
            yield Pages(data, unpack, at, counts, start_ns[own], step_ns[own])
        rest, offset = raw[used:], offset + used
    if offset + len(rest) > due:
        _left_out(decoding, offset + len(rest) - due, near_ns)


def _left_out(decoding: Decoding, sizes_bytes: np.ndarray | int, near_ns: int | None) -> None:
    blocks = int(np.sum(-(-sizes_bytes // CWA_BLOCK_BYTES)))
    decoding.count("damaged blocks (cut off, or failing their checksum), left out", blocks, near_ns)


def _clock(blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each block's start, its nominal time a sample, and whether the two make sense."""
    fields = blocks["stamp"].astype(np.int64) >> _STAMP_SHIFTS & _STAMP_MASKS
    fields[0] += 2000
    stamp_ns, exists = calendar_ns(fields)
    code = blocks["rate"].astype(np.int64) & 15
    step_ns = 312_500 << 15 - code  # 3200 Hz, halved for each step down
    # With a fraction of a second, in 65,536ths, the device has moved `stamped_row` back by as
    # many whole samples, for readers that know of no fractions.
    fraction = blocks["fraction"].astype(np.int64)
    fraction = (fraction >> 15) * (fraction & 0x7FFF) * 2
    row = blocks["stamped_row"] + (fraction * (10**9 // step_ns) >> 16)
    start_ns = stamp_ns + (fraction * 10**9 >> 16) - row * step_ns
    return start_ns, step_ns.astype(float), exists & (code >= _SLOWEST_CODE)


def _unpack(kernels: ModuleType, form: int, *pages: np.ndarray) -> np.ndarray:
    packing, acc_code, gyro_code = form & 0xFF, form >> 13, form >> 10 & 7
    if packing == _PACKED:
        return kernels.unpack_10_bit(*pages)
    values = kernels.unpack_16_bit(*pages, packing >> 4)
    if packing >= _WITH_GYRO:
        values = values[[3, 4, 5, 0, 1, 2]]
        values[3:] *= 8000 / 2**gyro_code / 2**15
    values[:3] *= 2.0 ** -(8 + acc_code)
    return values

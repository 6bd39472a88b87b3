"""What actfast passes over in the log of a .gt3x file: idle sleep, and some logs' samples.

The records are described at github.com/actigraph/GT3X-File-Format.
"""

import re
import struct
import zipfile
from collections.abc import Iterator
from itertools import groupby, islice, pairwise
from pathlib import Path

import numpy as np

from fastsax.base.errors import InputError
from fastsax.readers.files import File
from fastsax.readers.notes import Notes
from fastsax.readers.step3_grid.grid import check_gaps
from fastsax.readers.step3_grid.stream import Block

_ACTIVITY, _EVENT, _PARAMETERS, _ACTIVITY2 = 0, 3, 21, 26
_SEPARATOR = 0x1E
_FALLS_ASLEEP, _WAKES = b"\x08", b"\x09"
_COUNTS_PER_G = {"NEO": 341.0, "CLE": 341.0, "MOS": 256.0}
"""By serial number, for an info.txt without a scale."""
_ROWS = 2**18


class ActigraphLog:
    def __init__(self, path: Path, file: File, notes: Notes) -> None:
        self._path, self._file, self._notes = path, file, notes
        members = {member.name: member for member in File(path).zipped_files()}
        calibration = members["calibration.json"].whole() if "calibration.json" in members else b""
        if "log.bin" not in members or re.search(rb'"isCalibrated"\s*:\s*false', calibration):
            raise InputError(
                f"{file}: of firmware 2.5 or older, or not yet calibrated; export its raw CSV"
            )
        info = members["info.txt"].whole().decode("utf-8-sig", "replace")
        self.facts = {k.lower(): v.strip() for k, v in re.findall(r"(?m)^([\w ]+): (.*)", info)}
        self.sleeps_s: list[tuple[int, int]] = []
        self._is_padded = False
        kinds, since, second = set(), None, 0
        for kind, second, payload in self._records():
            kinds.add(kind)
            if kind == _EVENT and payload == _FALLS_ASLEEP and since is None:
                since = second
            elif kind == _EVENT and payload == _WAKES and since is not None:
                self.sleeps_s.append((since, second))
                since = None
        if since is not None:
            self.sleeps_s.append((since, second))
        # actfast skips 16-bit samples, stops at padding, and has no scale without PARAMETERS.
        self.suits_actfast = _PARAMETERS in kinds and not (_ACTIVITY2 in kinds or self._is_padded)

    def blocks(self, rate_hz: float) -> Iterator[Block]:
        """The acceleration in g."""
        scale = float(self.facts.get("acceleration scale", "0").replace(",", "."))
        scale = scale or _COUNTS_PER_G.get(self.facts.get("serial number", "")[:3], 0.0)
        if not scale:
            raise InputError(f"{self._file}: does not tell its scale; export its raw CSV")
        records = (r for r in self._records() if r[0] in (_ACTIVITY, _ACTIVITY2) and len(r[2]) > 5)
        while batch := list(islice(records, 1000)):
            for (kind, size), alike in groupby(batch, lambda record: (record[0], len(record[2]))):
                _, seconds, payloads = zip(*alike, strict=True)
                packed = np.frombuffer(b"".join(payloads), np.uint8).reshape(-1, size)
                counts = _counts_12_bit(packed) if kind == _ACTIVITY else _counts_16_bit(packed)
                time_s = np.add.outer(seconds, np.arange(counts.shape[1]) / rate_hz)
                values = np.ascontiguousarray(counts.reshape(-1, 3).T / scale, np.float32)
                yield Block(np.rint(time_s.ravel() * 1e6), values)

    def _records(self) -> Iterator[tuple[int, int, bytes]]:
        """The kind, the second and the payload of each."""
        with zipfile.ZipFile(self._path) as packed, packed.open("log.bin") as log:
            while header := log.read(8):
                while header.startswith(b"\0"):
                    self._is_padded, header = True, header.lstrip(b"\0")
                    header += log.read(8 - len(header))
                if not header:
                    return
                mark, kind, second, size = struct.unpack("<BBIH", header.ljust(8, b"\0"))
                payload = log.read(size + 1)  # ends in a checksum
                if mark != _SEPARATOR or len(payload) <= size:
                    self._notes.warn("the log is damaged or cut off, and was read up to there")
                    return
                yield kind, second, payload[:-1]


def _counts_16_bit(packed: np.ndarray) -> np.ndarray:
    """`(record, byte)` to `(record, sample, axis)`."""
    whole = np.ascontiguousarray(packed[:, : packed.shape[1] // 6 * 6])
    return whole.view("<i2").reshape(len(packed), -1, 3)


def _counts_12_bit(packed: np.ndarray) -> np.ndarray:
    """As `_counts_16_bit`, from two's complement in the order y, x, z."""
    bits = np.unpackbits(packed, axis=1)[:, : packed.shape[1] * 8 // 36 * 36]
    left_aligned = np.packbits(bits.reshape(len(packed), -1, 3, 12), axis=3).view(">i2")
    return (left_aligned[..., 0] >> 4)[..., [1, 0, 2]]


def with_sleep(
    blocks: Iterator[Block],
    sleeps_us: np.ndarray,
    step_us: float,
    idle_us: list[tuple[float, float]],
    file: File,
) -> Iterator[Block]:
    """Repeat the last sample wherever the device slept, and add those spans to `idle_us`."""

    def still(last: Block, next_us: float) -> Iterator[Block]:
        since_us = last.time_us[0] + step_us
        # The event comes up to a second after the last sample.
        at = np.searchsorted(sleeps_us[:, 0], since_us + 2e6, "right") - 1
        count = round((min(sleeps_us[at, 1], next_us) - since_us) / step_us) if at >= 0 else 0
        if count > 0:
            idle_us.append((since_us, since_us + count * step_us))
            check_gaps(file, count * step_us, (since_us - first_us) / step_us + count - 2 * rows)
        for start in range(0, count, _ROWS):
            time_us = since_us + np.arange(start, min(start + _ROWS, count)) * step_us
            yield Block(time_us, np.repeat(last.values, len(time_us), axis=1))

    last, rows, first_us = None, 0, 0.0
    for block in blocks:
        first_us, rows = first_us or block.time_us[0], rows + len(block)
        edges = [0, *(np.flatnonzero(block.steps_us > 2 * step_us) + 1), len(block)]
        for start, stop in pairwise(edges):
            if last:
                yield from still(last, block.time_us[start])
            last = Block(block.time_us[stop - 1 : stop], block.values[:, stop - 1 : stop].copy())
            yield block[start:stop]
    if last:
        yield from still(last, np.inf)

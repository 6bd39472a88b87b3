"""ActiGraph .gt3x, as its maker describes it.

See the repositories actigraph/GT3X-File-Format for `log.bin`, and
actigraph/NHANES-GT3X-File-Format for the `activity.bin` of firmware 2.5 and older.
"""

import re
import struct
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import IO

import numpy as np

from fastsax.base.errors import InputError
from fastsax.base.zones import parse_zone
from fastsax.readers.devices.binary.actigraph_sleep import IdleSleep
from fastsax.readers.devices.binary.actigraph_zip import Package
from fastsax.readers.devices.binary.pages import (
    CUT_OFF,
    Decoding,
    Pages,
    decoded,
    peeked,
    rows_at,
)
from fastsax.readers.options import checked_rate
from fastsax.readers.spellings.stamps import EPOCH
from fastsax.readers.spellings.units import G
from fastsax.readers.step3_grid.stream import Sensor, Stream
from fastsax_kernels.rules.devices import LOG_HEADER_BYTES, LOG_SEPARATOR

SAMPLE_MEMBERS = _LOG, _OLD = "log.bin", "activity.bin"

_ACTIVITY, _EVENT, _PARAMETERS, _SENSOR_DATA, _ACTIVITY2 = 0, 3, 21, 25, 26
_FIRMWARE, _SCALE, _RATE = (0, 13), (0, 55), (1, 10)
_RECORD = np.dtype([("separator", "u1"), ("kind", "u1"), ("second", "<u4"), ("size", "<u2")])
_LOOK_AHEAD_BYTES = 2 * (LOG_HEADER_BYTES + 2**16) + 1
"""The longest record, and the successor that bears it out after damage."""
_COUNTS_PER_G = {"NEO": 341.0, "CLE": 341.0, "MRA": 341.0, "MOS": 256.0, "TAS": 256.0}
"""By serial number."""
_UNPLACED = "the file fails its zip checksum, so some value is wrong; copy it again"
_TICKS_AT_1970 = 621_355_968_000_000_000
"""Of 100 ns, as .NET counts them."""


def open_stream(decoding: Decoding) -> Stream:
    file, opened = decoding.file, decoding.opened
    package = Package(opened.enter_context(_seekable(decoding)), file)
    name = next((name for name in SAMPLE_MEMBERS if name in package.members), None)
    if name is None:
        raise InputError(
            f"{file}: not a readable .gt3x file, which is a zip file with a {_LOG} or an {_OLD}; "
            "check or copy the file again"
        )
    if re.search(r'(?i)"isCalibrated"\s*:\s*false', package.text("calibration.json")):
        raise InputError(f"{file}: its samples are not yet calibrated; export its raw CSV")
    member = package.members[name]
    file.check_unpacked(member.file_size)
    decoding.expect(max(member.file_size, member.compress_size))
    reader = _Reader(package, decoding)
    cause = (
        "holds no raw acceleration, at most counts or IMU data; record with raw data switched on"
    )
    if package.is_cut_off:
        cause = "cut off before its first sample; copy the file again"
    _, batches = peeked(reader.log() if name == _LOG else reader.old(), decoding, cause)
    blocks = reader.sleep.filled(decoded(batches, decoding), reader.rate_hz)
    offset = re.sub(r"^(?=\d)", "+", reader.facts.get("timezone", ""))
    zero = EPOCH.replace(tzinfo=parse_zone(offset))
    sensors = [Sensor("acc", unit=G, with_gravity=True)]
    return Stream(
        str(file),
        sensors,
        blocks,
        decoding.notes,
        reader.rate_hz,
        zero,
        idle_us=reader.sleep.idle_us,
    )


@contextmanager
def _seekable(decoding: Decoding) -> Iterator[IO[bytes]]:
    """What lies in another zip or in a gzip is copied, to a file that goes when it is closed."""
    file = decoding.file
    with file.path.open("rb") as stream:
        is_packed = bool(file.members) or stream.read(2) == b"\x1f\x8b"
    with tempfile.TemporaryFile() if is_packed else file.path.open("rb") as stream:
        if is_packed:
            stream.writelines(decoding.chunks())
        yield stream


class _Reader:
    def __init__(self, package: Package, decoding: Decoding) -> None:
        self._package, self._decoding, self._kernels = package, decoding, decoding.kernels.devices
        lines = re.findall(r"(?:^|[\r\n])([\w ]+):([^\r\n]*)", package.text("info.txt"))
        self.facts = {key.lower(): value.strip("\0\t ") for key, value in lines}
        self.sleep = IdleSleep(decoding)
        self.rate_hz = self._scale = 0.0
        self._is_turned = False
        self._parameters: dict[tuple[int, int], int] = {}
        if package.is_cut_off:
            decoding.notes.damage(CUT_OFF)
        if "info.txt" in package.faulty or "info.txt" not in package.members:
            self.facts = {}
            decoding.notes.warn("info.txt is damaged or missing, and with it the time zone")

    def old(self) -> Iterator[Pages]:
        """Samples back to back, with no stamps and no checksums."""
        file, ticks = self._decoding.file, self.facts.get("start date", "")
        if not re.fullmatch(r"6[2-9]\d{16}", ticks):
            raise InputError(f"{file}: does not tell when it starts; export its raw CSV")
        self._settle(_ACTIVITY, np.empty(0, np.int64), usual_scale=341.0)
        start_ns, step_ns = (int(ticks) - _TICKS_AT_1970) * 100, 1e9 / self.rate_hz
        unpack, rest, rows = partial(self._unpack, _ACTIVITY), b"", 0
        for chunk in chain(self._package.chunks(_OLD), [None]):
            raw = rest + (chunk or b"")
            size = len(raw) if chunk is None else len(raw) // 9 * 9  # two samples
            if count := size * 2 // 9:
                columns = 0, count, start_ns + round(rows * step_ns), step_ns
                yield Pages(np.frombuffer(raw, np.uint8), unpack, *map(np.atleast_1d, columns))  # type: ignore[arg-type]
            rest, rows = raw[size:], rows + count
        if _OLD in self._package.faulty and not self._package.is_cut_off:
            if self._package.faulty[_OLD]:
                raise InputError(
                    f"{file}: damaged, and this old format does not show where; copy the file again"
                )
            self._decoding.notes.damage(_UNPLACED)

    def log(self) -> Iterator[Pages]:
        decoding, rest, is_lost, near_ns, is_damaged = self._decoding, b"", False, None, False
        what = "damaged stretches of the log (cut off, or failing their checksum), left out"
        for chunk in chain(self._package.chunks(_LOG), [None]):
            raw = rest + (chunk or b"")
            data = np.frombuffer(raw, np.uint8)
            stop = len(raw) if chunk is None else len(raw) - _LOOK_AHEAD_BYTES
            starts, damaged, used = self._kernels.log_records(data, stop, is_lost)
            records = rows_at(data, starts, LOG_HEADER_BYTES).view(_RECORD)[:, 0]
            rest, is_lost = raw[used:], bool(damaged[-1])
            if len(records):
                near_ns = int(records["second"][min(damaged.argmax(), len(records) - 1)]) * 10**9
                decoding.count(what, int(damaged[:-1].sum()), near_ns)
                is_damaged |= bool(damaged[:-1].any())
                decoding.notes.revised |= is_damaged
                if chunk is None:
                    end = starts[-1] + LOG_HEADER_BYTES + int(records["size"][-1]) + 1
                    decoding.notes.revised |= _opens_with_a_record(raw[end:])
                yield from self._pages(data, starts + LOG_HEADER_BYTES, records)
        decoding.count(what, is_lost, near_ns)
        if _LOG in self._package.faulty and not (is_damaged or is_lost or self._package.is_cut_off):
            decoding.notes.damage(_UNPLACED)

    def _pages(self, data: np.ndarray, starts: np.ndarray, records: np.ndarray) -> Iterator[Pages]:
        """`starts` are those of the payloads."""
        kinds, (sizes, seconds) = (
            records["kind"],
            (records[key].astype(np.int64) for key in ("size", "second")),
        )
        # A payload of one byte only says that the device was plugged in.
        counts = np.where(kinds == _ACTIVITY, sizes * 2 // 9, (kinds == _ACTIVITY2) * (sizes // 6))
        own = np.flatnonzero(counts)
        if not self._parameters and (told := kinds == _PARAMETERS).any():
            payload = data[starts[told.argmax()] :][: sizes[told.argmax()] // 8 * 8]
            self._parameters = {
                (a, b): value for a, b, value in struct.iter_unpack("<HHI", payload.data)
            }
        if (kinds == _SENSOR_DATA).any():
            self._decoding.notes.warn(
                "the IMU (gyroscope, magnetometer, second accelerometer) was left out; "
                "only the main accelerometer is read"
            )
        is_event = (kinds == _EVENT) & (sizes == 1)
        self.sleep.follow(seconds, counts, np.where(is_event, data[starts], 0))
        if len(own) and not self.rate_hz:
            self._settle(kinds[own[0]], counts[own])
        for run in self._decoding.alike(kinds[own]):
            kind, chosen = int(kinds[own[run.start]]), own[run]
            # A record is one second, so more samples than the rate have to move closer together.
            step_ns = 1e9 / np.maximum(counts[chosen], self.rate_hz)
            unpack, start_ns = partial(self._unpack, kind), seconds[chosen] * 10**9
            self._decoding.notes.revised |= bool((counts[chosen[:-1]] != self.rate_hz).any())
            yield Pages(data, unpack, starts[chosen], counts[chosen], start_ns, step_ns)

    def _settle(self, kind: int, counts: np.ndarray, usual_scale: float = 0.0) -> None:
        """The rate, the scale and the axes, given how many samples the first records hold."""
        decoding, file, notes = self._decoding, self._decoding.file, self._decoding.notes
        stated_hz = _number(self.facts.get("sample rate", "")) or self._parameters.get(_RATE, 0)
        usual = np.bincount(counts, minlength=1)
        is_evident = usual.max() > max(2, len(counts) / 2) and abs(usual.argmax() - stated_hz) >= 1
        if not (is_evident or stated_hz):
            raise InputError(f"{file}: does not tell its rate; export its raw CSV")
        self.rate_hz = checked_rate(usual.argmax() if is_evident else stated_hz, file)
        if is_evident and stated_hz:
            notes.warn(f"the records give {self.rate_hz:g} Hz, so {stated_hz:g} Hz was not used")
            decoding.notes.revised = True

        device = self.facts.get("serial number", "")[:3].upper()
        told = (
            _ssp_float(self._parameters.get(_SCALE, 0)),
            _number(self.facts.get("acceleration scale", "")),
        )
        scales = [s for s in (*told, _COUNTS_PER_G.get(device, usual_scale)) if 16 <= s <= 2**16]
        if not scales:
            raise InputError(
                f"{file}: does not tell its scale; copy it again, or export its raw CSV"
            )
        self._scale = scales[0]
        if told[1] and abs(told[1] / self._scale - 1) > 1e-4:
            notes.warn(
                f"the scale is {self._scale:g} counts a g, so info.txt's {told[1]:g} was not used"
            )
        decoding.notes.revised |= bool(self._parameters and not told[0])

        logged = "1.6.0" if self._parameters.get(_FIRMWARE) == 0x01060000 else ""
        # Without a serial number: no other device has this scale and packing.
        is_wgt3x_bt = device == "MOS" or (not device and self._scale == 256)
        if is_wgt3x_bt and kind == _ACTIVITY and self.facts.get("firmware", logged) == "1.6.0":
            self._is_turned = decoding.notes.revised = True
            notes.say("the axes, which firmware 1.6.0 of the wGT3X-BT turns, were turned back")

    def _unpack(self, kind: int, *pages: np.ndarray) -> np.ndarray:
        if kind == _ACTIVITY2:
            values = self._kernels.unpack_16_bit(*pages, 3)
        else:
            values = self._kernels.unpack_12_bit(*pages)
            if self._is_turned:
                values[:2] = values[1].copy(), 0 - values[0]
        values /= self._scale
        return values


def _opens_with_a_record(rest: bytes) -> bool:
    """Whether it is whole, whatever its checksum."""
    size = int.from_bytes(rest[6:8], "little")
    return len(rest) > LOG_HEADER_BYTES + size and rest[0] == LOG_SEPARATOR


def _number(text: str) -> float:
    number = re.match(r"\d{1,9}(?:[.,]\d+)?", text)
    return float(number[0].replace(",", ".")) if number else 0.0


def _ssp_float(word: int) -> float:
    """Three bytes of signed fraction, and one of signed exponent."""
    raw = word.to_bytes(4, "little")
    fraction, exponent = (
        int.from_bytes(part, "little", signed=True) for part in (raw[:3], raw[3:])
    )
    return fraction * 2.0 ** (exponent - 23)

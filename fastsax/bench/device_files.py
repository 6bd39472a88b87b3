"""Made-up .cwa, .gt3x and .bin files at 100 Hz, and rows that ingest them beside actfast."""

import shutil
import struct
import tempfile
import weakref
import zipfile
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from pathlib import Path

import numpy as np

import fastsax
from fastsax.bench.table import Benchmark, Peer

RATE_HZ = 100
_AXIVITY_HZ = 98.9
"""As in a real file. No AX3 keeps its nominal pace, so each of its samples is interpolated."""
_START_S = 1_700_000_000
_LAP_S = 1800
"""The signal repeats after this long, which is more than any compressor looks back."""
_GENEACTIV_HEADER = (
    "Device Identity\r\nDevice Type:GENEActiv\r\n\r\n"
    "Configuration Info\r\nMeasurement Frequency:100 Hz\r\nTime Zone:GMT +01:00\r\n{blank}"
    "Calibration Data\r\nx gain:25875\r\nx offset:439\r\ny gain:25734\r\ny offset:-662\r\n"
    "z gain:25538\r\nz offset:-3056\r\nVolts:300\r\nLux:800\r\n\r\n"
    "Memory Status\r\nNumber of Pages:{pages}\r\n\r\n"
)
_GENEACTIV_PAGE = (
    b"Recorded Data\r\nDevice Unique Serial Code:1\r\nSequence Number:%d\r\nPage Time:%s:000\r\n"
    b"Unassigned:\r\nTemperature:21.5\r\nBattery voltage:4.1\r\nDevice Status:Recording\r\n"
    b"Measurement Frequency:100\r\n%s\r\n"
)


def cwa_sealed(blocks: np.ndarray) -> np.ndarray:
    """uint8 `(block, 512)` with their marks and checksums."""
    words = blocks.view("<u2")
    words[:, :2] = np.frombuffer(b"AX\xfc\x01", "<u2")
    words[:, -1] = -words[:, :-1].sum(axis=1, dtype=np.uint16)
    return blocks


def log_sealed(kind: int, seconds: np.ndarray, payloads: np.ndarray) -> np.ndarray:
    """uint8 `(record, byte)`: ActiGraph's records around `(record, byte)` payloads."""
    headers = np.empty(len(seconds), "u1, u1, <u4, <u2")
    headers["f0"], headers["f1"], headers["f2"] = 0x1E, kind, seconds
    headers["f3"] = payloads.shape[1]
    records = np.hstack([headers.view(np.uint8).reshape(-1, 8), payloads])
    return np.column_stack([records, ~np.bitwise_xor.reduce(records, axis=1)])


def _counts() -> np.ndarray:
    """`(sample, axis)` in 1/256 g: a posture each minute, in half of them movement, and noise."""
    rng, minutes = np.random.default_rng(0), _LAP_S // 60
    down = rng.normal(size=(minutes, 1, 3))
    down /= np.linalg.norm(down, axis=2, keepdims=True)
    swing = rng.uniform(-0.5, 0.5, (minutes, 1, 3)) * (np.arange(minutes) % 2)[:, None, None]
    phase = np.arange(60 * RATE_HZ)[:, None] * rng.uniform(0.05, 0.2, (minutes, 1, 3))
    g = down + swing * np.sin(phase) + rng.normal(0, 0.008, phase.shape)
    return np.rint(256 * g).astype(np.int64).reshape(-1, 3)


def _laps(seconds: int, page_s: float, pages: int) -> Iterator[np.ndarray]:
    """The numbers of the pages, `pages` at a time."""
    total = max(round(seconds / page_s), 1)
    return (np.arange(first, min(first + pages, total)) for first in range(0, total, pages))


def _nibbles(values: np.ndarray) -> np.ndarray:
    return (values[..., None] >> np.array([8, 4, 0]) & 15).astype(np.uint8)


def write_cwa(path: Path, seconds: int) -> None:
    words = ((_counts() & 0x3FF) << np.array([0, 10, 20])).sum(axis=1).astype("<u4")
    payloads = words.view(np.uint8).reshape(-1, 480)
    with path.open("wb") as file:
        file.write((b"MD\xfc\x03".ljust(36, b"\0") + b"\x4a").ljust(1024, b"\0"))
        for numbers in _laps(seconds, 120 / RATE_HZ, len(payloads)):
            whole, ticks = np.divmod(
                np.rint(numbers * 120 / _AXIVITY_HZ * 2**15).astype(int), 2**15
            )
            moment = (_START_S + whole).astype("M8[s]")
            month, day = moment.astype("M8[M]"), moment.astype("M8[D]")
            year, clock = month.astype(int) // 12 - 30, (moment - day).astype(int)
            date = year << 9 | month.astype(int) % 12 + 1 << 5 | (day - month).astype(int) + 1
            blocks = np.zeros(len(numbers), "V4, <u2, <u4, <u4, <u4, V6, <u2, <i2, <u2, 480u1, V2")
            blocks["f1"], blocks["f3"] = 0x8000 | ticks, numbers
            blocks["f4"] = date << 17 | clock // 3600 << 12 | clock // 60 % 60 << 6 | clock % 60
            blocks["f6"], blocks["f7"], blocks["f8"] = 0x304A, -(ticks * RATE_HZ >> 15), 120
            blocks["f9"] = payloads[: len(numbers)]
            file.write(cwa_sealed(blocks.view(np.uint8).reshape(-1, 512)).data)


def write_gt3x(path: Path, seconds: int, method: int = zipfile.ZIP_STORED) -> None:
    nibbles = _nibbles(_counts()[:, [1, 0, 2]]).reshape(_LAP_S, -1)
    payloads = nibbles[:, ::2] << 4 | nibbles[:, 1::2]
    parameters = struct.pack("<HHIHHI", 1, 10, RATE_HZ, 0, 55, 0x09400000)  # a scale of 256
    with zipfile.ZipFile(path, "w", method, compresslevel=1) as packed:
        with packed.open("log.bin", "w", force_zip64=seconds > 4e6) as log:
            payload = np.frombuffer(parameters, np.uint8)[None]
            log.write(log_sealed(21, np.array([_START_S]), payload).tobytes())
            for numbers in _laps(seconds, 1, _LAP_S):
                log.write(log_sealed(0, _START_S + numbers, payloads[: len(numbers)]).tobytes())
        packed.writestr("info.txt", f"Sample Rate: {RATE_HZ}\r\nTimeZone: 01:00:00\r\n")


def write_bin(path: Path, seconds: int) -> None:
    with_light = np.pad(_counts(), [(0, 0), (0, 1)])
    lines = np.frombuffer(b"0123456789ABCDEF", np.uint8)[_nibbles(with_light)].reshape(-1, 3600)
    with path.open("wb") as file:
        file.write(_GENEACTIV_HEADER.format(blank="\r\n" * 40, pages=round(seconds / 3)).encode())
        for numbers in _laps(seconds, 3, len(lines)):
            stamps = np.char.replace(
                (_START_S + 3 * numbers).astype("M8[s]").astype("S"), b"T", b" "
            )
            pages = zip(numbers, stamps, map(bytes, lines), strict=False)
            file.writelines(_GENEACTIV_PAGE % page for page in pages)


WRITERS: dict[str, Callable[[Path, int], None]] = {
    ".cwa": write_cwa,
    ".gt3x": write_gt3x,
    "deflated .gt3x": partial(write_gt3x, method=zipfile.ZIP_DEFLATED),
    ".bin": write_bin,
}


class _DeviceFile:
    """Lies in a temporary folder for as long as its row is timed."""

    def __init__(self, kind: str, days: float) -> None:
        self.seconds = round(days * 86_400)
        folder = Path(tempfile.mkdtemp(prefix="fastsax-bench-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self.path, self.archive = folder / f"long{kind.split()[-1]}", folder / "long.zarr"
        WRITERS[kind](self.path, self.seconds)

    def ingest(self, backend: str = "numba") -> None:
        fastsax.ingest(self.path, self.archive, force=True, scheduler="sync")

    @cached_property
    def mean_g(self) -> np.ndarray:
        """Of the archive, for comparing with the peer."""
        import zarr

        self.ingest()
        signal = zarr.open_array(self.archive / "long", path="signal", mode="r")
        parts = (np.asarray(signal[:, at : at + 2**22]) for at in range(0, signal.shape[1], 2**22))
        return np.sum([part.sum(axis=1, dtype=float) for part in parts], axis=0) / signal.shape[1]


def _actfast(file: _DeviceFile) -> Callable:
    import actfast

    return partial(actfast.read, file.path)


def _mean_g(read: dict) -> np.ndarray:
    table = next(table for table in read["timeseries"].values() if "acceleration" in table)
    return table["acceleration"].mean(axis=0, dtype=float)


def device_benchmarks(days: float, length: str) -> list[Benchmark]:
    peer = Peer(
        "actfast.read alone",
        _actfast,
        answer=_mean_g,
        expected=lambda file: file.mean_g,
        must=1.5,
        aim=4,
    )
    return [
        Benchmark(
            f"job: ingest {length} from a {kind} file",
            lambda rng, kind=kind: (_DeviceFile(kind, days),),  # type: ignore[misc]
            _DeviceFile.ingest,
            [peer],
            items=lambda file: 3 * RATE_HZ * file.seconds,
            is_job=True,
        )
        for kind in WRITERS
    ]

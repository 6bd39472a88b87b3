"""Files for the readers' tests, and a way to read them without an archive."""

import struct
import zipfile
from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from fastsax.base.errors import InputError
from fastsax.readers.find import survey
from fastsax.readers.options import ReadOptions

G = 9.80665
START = datetime(2024, 3, 14, 9, 59, 58)
UNIX_START = 1_700_000_000
NAMES = ["acc_x", "acc_y", "acc_z"]


def motion(time_s):
    """`(3, time)` in g: slow waves on top of gravity, whose value is known at any time."""
    phase = 2 * np.pi * np.asarray(time_s, float)
    return np.array([0.3 * np.sin(phase), 0.2 * np.cos(0.7 * phase), 1 + 0.1 * np.sin(1.3 * phase)])


def seconds(count=200, rate_hz=50):
    return np.arange(count) / rate_hz


def stamps(time_s, form="%Y-%m-%d %H:%M:%S.{ms}", start=START):
    moments = [start + timedelta(seconds=round(float(time), 3)) for time in time_s]
    return [m.strftime(form).format(ms=f"{m.microsecond // 1000:03}", m=m) for m in moments]


def cells(columns):
    """Rows of text from a mapping of names to columns, the header first."""
    rows = zip(*columns.values(), strict=True)
    return [list(columns), *([c if isinstance(c, str) else f"{c:.6f}" for c in r] for r in rows)]


def table(time, acc, names=NAMES, time_name="time", **more):
    columns = {} if time is None else {time_name: time}
    return cells(columns | dict(zip(names, acc, strict=True)) | more)


def text(rows, separator=",", end="\n"):
    return "".join(separator.join(row) + end for row in rows)


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    content = text(content) if isinstance(content, list) else content
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def write_zip(path, members):
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name, text(content) if isinstance(content, list) else content)
    return path


def drain(source, reading=None):
    reading, stretches = reading or source.read(), []
    try:
        while True:
            stretches.append(next(reading))
    except StopIteration as end:
        header = end.value
    codes = [np.full(s.signal.shape[1], -1) if s.label is None else s.label for s in stretches]
    return SimpleNamespace(
        **vars(header),
        name=source.name,
        subject=source.subject,
        reader=source.reader,
        signal=np.hstack([stretch.signal for stretch in stretches]),
        label=np.array([*header.activities, ""])[np.hstack(codes)].tolist(),
        notes="\n".join(header.conversions),
    )


def read_all(sources, **options):
    """By name; where a file goes on as further recordings, those have a `+` more each."""
    found = survey(sources, ReadOptions(**options))
    for cause in found.failed.values():
        raise InputError(cause)
    recordings = {}
    for source in found.sources:
        name, reading = source.name, source.read()
        while reading:
            recordings[name] = drain(source, reading)
            name, reading = name + "+", recordings[name].rest
    return recordings


def read(sources, **options):
    (recording,) = read_all(sources, **options).values()
    return recording


def refused(message):
    return pytest.raises(InputError, match=message)


def assert_close(found, expected, tolerance=2e-6):
    assert np.shape(found) == np.shape(expected)
    np.testing.assert_allclose(found, expected, atol=tolerance, rtol=0)


def gt3x_record(kind, second, payload):
    body = struct.pack("<BBIH", 0x1E, kind, second, len(payload)) + payload
    return body + bytes([~np.bitwise_xor.reduce(np.frombuffer(body, np.uint8)) & 0xFF])


def gt3x_second(second, counts):
    """An ACTIVITY record: 12 bits a value, in the order y, x, z. `counts` is `(3, time)`."""
    values = counts[[1, 0, 2]].T.ravel().astype(">u2")
    bits = np.unpackbits(values.view(np.uint8)).reshape(-1, 16)[:, 4:]
    return gt3x_record(0, second, np.packbits(bits).tobytes())


def write_gt3x(path, log, rate_hz=30):
    info = f"Sample Rate: {rate_hz}\nTimeZone: -05:00:00\nAcceleration Scale: 256.0\n"
    return write_zip(path, {"log.bin": b"".join(log), "info.txt": info})


def gt3x_parameters(second, rate_hz):
    """The record that tells the rate and a scale of 256, which is 0.5 * 2**9."""
    return gt3x_record(21, second, struct.pack("<HHIHHI", 1, 10, rate_hz, 0, 55, 0x09400000))


CWA_HEADER = (b"MD\xfc\x03".ljust(36, b"\0") + b"\x4a").ljust(1024, b"\0")  # 100 Hz, 8 g


def cwa_samples(counts):
    """120 samples of 1/256 g, packed into 10 bits an axis."""
    x, y, z = counts.astype(np.int64) & 0x3FF
    return (x | y << 10 | z << 20).astype("<u4").tobytes()


def cwa_block(number, start, packed, rate_hz=100):
    """Its stamp is a whole second, and an offset says which sample that belongs to."""
    second = int(np.ceil(number * 120 / rate_hz))
    m = start + timedelta(seconds=second)
    stamp = (m.year - 2000) << 26 | m.month << 22 | m.day << 17 | m.hour << 12 | m.minute << 6
    offset = round(second * rate_hz) - number * 120
    fields = (b"AX", 508, 0, 0, number, stamp | m.second, 0x4A, 0x30, offset, 120)
    body = struct.pack("<2sHHIII6xBBhH", *fields) + packed
    return body + struct.pack("<H", -int(np.frombuffer(body, "<u2").sum()) & 0xFFFF)


def geneactiv_page(number, moment, counts, rate_hz):
    x, y, z = counts.astype(np.int64) & 0xFFF
    return (
        f"Recorded Data\r\nDevice Unique Serial Code:1\r\nSequence Number:{number}\r\n"
        f"Page Time:{moment:%Y-%m-%d %H:%M:%S}:{moment.microsecond // 1000:03}\r\nUnassigned:\r\n"
        "Temperature:21.5\r\nBattery voltage:4.1\r\nDevice Status:Recording\r\n"
        f"Measurement Frequency:{rate_hz}\r\n"
        + "".join(f"{value:012X}" for value in x << 36 | y << 24 | z << 12)
        + "\r\n"
    )


def geneactiv_header(pages, rate_hz):
    lines = ["Device Identity", "Device Unique Serial Code:1", "Device Type:GENEActiv", ""]
    lines += ["Configuration Info", f"Measurement Frequency:{rate_hz} Hz", "Time Zone:GMT +01:00"]
    lines += [""] * 39 + ["Calibration Data"]
    lines += [f"{axis} {what}" for axis in "xyz" for what in ("gain:25600", "offset:0")]
    lines += ["Volts:300", "Lux:800", "", "Memory Status", f"Number of Pages:{pages}", ""]
    return "\r\n".join([*lines, ""])

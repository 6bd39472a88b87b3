"""Mangled files give a sound recording or an `InputError`, and nothing else.

FASTSAX_EXAMPLES sets the number of files for each kind; file n is the same on every run.
"""

import gzip
import io
import json
import os
import random
import re
from contextlib import suppress

import numpy as np
import pytest
import scipy.io

from fastsax.base.errors import InputError
from fastsax.readers import limits
from tests.readers import samples
from tests.readers.container_samples import edf_bytes, embraceplus
from tests.readers.samples import (
    UNIX_START,
    G,
    motion,
    read_all,
    seconds,
    stamps,
    table,
    text,
    write,
)

TIME = seconds(60)
ACC = motion(TIME)
SIX = [f"{s}_{a} ({u})" for s, u in (("acc", "g"), ("gyro", "dps")) for a in "xyz"]
COUNTS = np.rint(motion(seconds(300)) * 256).astype(int)
SENSORS = [{"name": f"acc{axis}", "units": "g"} for axis in "XYZ"]
ROWS = np.vstack([TIME, ACC]).T.round(3)
PACKET = [dict(zip("xyz", row, strict=True)) for row in (ACC.T[:4] * G).round(2).tolist()]


def matlab(variables):
    scipy.io.savemat(data := io.BytesIO(), variables)
    return b"MATLAB 5.0".ljust(116) + data.getvalue()[116:]  # without the time of day


SEEDS = {
    "dates.csv": text(table(stamps(TIME), ACC, label=["a"] * 60, subject=["1"] * 60)),
    "zoned.csv": text(table(stamps(TIME, "%d/%m/%Y %H:%M:%S.{ms}"), ACC)),
    "unix.csv": text(table(UNIX_START + TIME, np.vstack([ACC, ACC]), SIX), ";").replace(".", ","),
    "bare.txt": text(table(TIME, ACC * G)[1:], " "),
    "ACC.csv": text(table(None, np.hstack([[[UNIX_START, 32]] * 3, np.rint(ACC * 64)]))[1:]),
    "actigraph.csv": "Created By ActiGraph date format M/d/yy at 30 Hz\nStart Time 08:00:00\n"
    "Start Date 4/6/21\n" + text(table(None, ACC)),
    "dot.csv": "DeviceTag: A,OutputRate: 50,StartTime: 2025-09-10 15:12:06.269\n"
    + text(table([str(20_000 * i) for i in range(60)], ACC * G, time_name="SampleTimeFine")),
    "impulse.json": json.dumps(
        {"payload": {"interval_ms": 20, "sensors": SENSORS, "values": ACC.T.round(3).tolist()}}
    ),
    "labels.csv": "file,start,end,activity\na,0,0.5,b\na,2024-03-14 09:59:58.6,09:59:59,c\n",
    "data_1600_accel_phone.txt": "".join(
        f"1600,A,{i * 50_000_000},0.1,0.2,9.8;\n" for i in range(60)
    ),
    "a01/p1/s01.txt": ("1," * 44 + "1\n") * 125,
    "log.gt3x": b"".join(
        [
            samples.gt3x_second(9, COUNTS[:, :30]),
            samples.gt3x_record(3, 10, b"\x08"),
            samples.gt3x_record(3, 12, b"\x09"),
            samples.gt3x_second(12, COUNTS[:, :30]),
        ]
    ),
    "pages.bin": samples.geneactiv_header(1, 50)
    + samples.geneactiv_page(0, samples.START, COUNTS, 50),
    "records.json": json.dumps([dict(zip("txyz", row, strict=True)) for row in ROWS.tolist()]),
    "packets.json": json.dumps(
        {"Meas": [{"Timestamp": 20 * i, "ArrayAcc": PACKET} for i in range(0, 40, 4)]}
    ),
    "arrays.mat": matlab({"s": {"fs": 50, "acc": ACC, "names": np.array(["a", "b"], object)}}),
    "signals.edf": edf_bytes(motion(seconds())),
    "session.avro": embraceplus(COUNTS, {"conversionFactor": 1 / 256}, codec="null"),
    "packed.csv.gz": gzip.compress(text(table(TIME, ACC)).encode(), mtime=0),
}
TOKENS = [
    *(bytes([byte]) for byte in b"\0\n\r\t ,;\"'.:-+e09\xff\xfe#"),
    *(word.encode() for word in ("nan", "inf", "1e308", "-1e19", "9" * 30, "²", "٣", "\ufeff", "")),
    *(
        b"0000-00-00",
        b"9999-12-31 23:59:59",
        b"24:60",
        b"time",
        b"acc_x",
        b"(g)",
        b"\n\n\n",
        b",,,,",
    ),
]


def mangle(data, generator):
    for _ in range(generator.choice([1, 1, 2, 4, 12])):
        at = generator.randrange(min(len(data), generator.choice([150, 10**6])) + 1)
        token, lines = generator.choice(TOKENS), data.split(b"\n")
        words = list(re.finditer(rb"[\w.]+", data[at:]))[:1]
        match generator.randrange(8):
            case 0:
                data = data[:at] + token + data[at:]
            case 1:
                data = data[:at] + data[at + generator.choice([1, 5, 50, 10**6]) :]
            case 2:
                data = data[:at] + generator.randbytes(2) + data[at + 2 :]
            case 3:
                data = data.replace(data[at : at + 1] or b"\n", token)
            case 4:
                first, second = sorted(generator.choices(range(len(lines)), k=2))
                moved = generator.choice([lines[first:second] * 2, lines[first:second][::-1], []])
                data = b"\n".join(lines[:first] + moved + lines[second:])
            case _ if words:
                data = data[: at + words[0].start()] + token + data[at + words[0].end() :]
    return data


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SEEDS)
def test_mangled_file_is_read_or_refused(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "MISSING_SAMPLES", 10**6)
    seed = SEEDS[name] if isinstance(SEEDS[name], bytes) else SEEDS[name].encode()
    path, options = tmp_path / name, {"time_zone": "Europe/Berlin"} if name == "zoned.csv" else {}
    source = path
    if name == "labels.csv":
        source, options = write(tmp_path / "a.csv", SEEDS["dates.csv"]), {"labels": path}
    for number in range(int(os.environ.get("FASTSAX_EXAMPLES", 30))):
        data = mangle(seed, random.Random(number)) if number else seed
        samples.write_gt3x(path, [data]) if name == "log.gt3x" else write(path, data)
        print("file", number)
        with suppress(*([InputError] if number else [])):
            for recording in read_all(source, **options).values():
                assert recording.signal.shape == (len(recording.channels), len(recording.label))
                assert recording.signal.dtype == np.float32
                assert not np.isinf(recording.signal).any()
                assert limits.SLOWEST_HZ <= recording.rate_hz <= limits.FASTEST_HZ

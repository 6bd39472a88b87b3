"""EDF and EmbracePlus files for the readers' tests."""

import io
from datetime import datetime

import edfio
import fastavro
import numpy as np

from tests.readers.samples import UNIX_START, seconds


def edf_bytes(acc):
    """Of 200 samples at 50 Hz, beside a faster signal."""
    signals = [edfio.EdfSignal(np.sin(seconds(1024, 256)), 256, label="EEG Fpz")] + [
        edfio.EdfSignal(values * 1000, 50, label=f"Accel {axis}", physical_dimension="mg")
        for axis, values in zip("XYZ", acc, strict=True)
    ]
    start = datetime(2024, 3, 14, 22, 30)
    recording = edfio.Recording(startdate=start.date())
    return edfio.Edf(signals, recording=recording, starttime=start.time()).to_bytes()


def avro_record(name, fields):
    fields = [{"name": key, "type": kind} for key, kind in fields.items()]
    return {"type": "record", "name": f"empatica.{name}", "fields": fields}


def embraceplus(counts, scale, rate_hz=64.0, codec="deflate"):
    sensor = {"timestampStart": "long", "samplingFrequency": "float"}
    sensor["imuParams"] = avro_record("Scale", dict.fromkeys(scale, "double"))
    sensor |= dict.fromkeys("xyz", {"type": "array", "items": "int"})  # noqa: RUF024
    fields = {"timezone": "int", "enrollment": avro_record("Who", {"participantID": "string"})}
    fields["rawData"] = avro_record("Raw", {"accelerometer": avro_record("Sensor", sensor)})
    acc = {"timestampStart": UNIX_START * 10**6, "samplingFrequency": rate_hz, "imuParams": scale}
    session = {"timezone": 3600, "enrollment": {"participantID": "P7"}}
    session["rawData"] = {"accelerometer": acc | dict(zip("xyz", counts.tolist(), strict=True))}
    fastavro.writer(
        data := io.BytesIO(),
        avro_record("Session", fields),
        [session],
        codec,
        sync_marker=bytes(range(16)),
    )
    return data.getvalue()

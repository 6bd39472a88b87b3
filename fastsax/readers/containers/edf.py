"""The European Data Format, as sleep labs and some wearables write it. It is streamed."""

import warnings
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Any

import polars as pl

from fastsax.base.errors import InputError
from fastsax.readers.containers.variables import Contents, as_series
from fastsax.readers.files import File, library_errors
from fastsax.readers.step1_cells.table import NoTableError


def contents(file: File, encoding: str | None) -> Contents:
    header = next(file.chunks(256), b"")
    if not header.startswith(b"0       "):
        raise NoTableError(f"{file}: no EDF file")
    import edfio

    found = Contents()
    with library_errors(file, "EDF file"), warnings.catch_warnings(action="ignore"):
        source = file.whole() if file.is_packed else file.path
        edf = edfio.read_edf(source, header_encoding=encoding or "latin-1")
        if edf.reserved.startswith("EDF+D") and not edf.is_continuous:
            raise InputError(f"{file}: EDF+D with pauses; convert it to EDF+C, or export CSV")
        if (lost := int(header[236:244]) - edf.num_data_records) > 0:
            found.damage.append(
                f"the file is cut off at {edf.duration:g} s, and lacks "
                f"{lost * edf.data_record_duration:g} s"
            )
        with suppress(ValueError):  # the date may be anonymised
            found.facts["start time",] = datetime.combine(edf.startdate, edf.starttime).isoformat()
        for signal in edf.signals:
            if (
                signal.digital_min == signal.digital_max
                or signal.physical_min == signal.physical_max
            ):
                continue  # it has no scale
            label = signal.label.strip()
            found.facts[label, "rate"] = signal.sampling_frequency
            found.facts[label, "unit"] = signal.physical_dimension
            length = edf.num_data_records * signal.samples_per_data_record
            found.add_columns((label,), length, [partial(_rows, file, signal)])
    return found


def _rows(file: File, signal: Any, start: int, count: int) -> pl.Series:
    rate_hz = signal.sampling_frequency
    with library_errors(file, "EDF file"):
        return as_series(signal.get_data_slice(start / rate_hz, (start + count) / rate_hz))

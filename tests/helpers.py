"""Small archives and a command runner for the tests of the jobs."""

import csv
import json
import os
import time
from functools import partial
from pathlib import Path

import numpy as np
from click.testing import CliRunner

import fastsax
from fastsax.base.formats import digest
from fastsax.base.recording import Header, Source, Stretch
from fastsax.cli import main
from fastsax.readers.synthetic import ACTIVITIES, SIX_CHANNELS, synthetic_sources

ROOT = Path(__file__).parents[1]
HAPT_SIX = "walking,walking_upstairs,walking_downstairs,sitting,standing,laying"


def synthetic_archive(path, chunk_samples=4096, **choices):
    """`choices` are the keywords of `synthetic_sources`."""
    fastsax.ingest(synthetic_sources(**choices), path, chunk_samples=chunk_samples)
    return path


def synthetic_arrays(**choices):
    """Each synthetic recording's signal and labels, to be changed and given to `array_source`."""
    readings = [list(source.read()) for source in synthetic_sources(**choices)]
    return [
        (np.hstack([s.signal for s in stretches]), np.hstack([s.label for s in stretches]))
        for stretches in readings
    ]


def array_source(name, signal, label=None, *, subject=None, **header):
    """`header` takes the fields of `Header`."""
    defaults = {
        "rate_hz": 50.0,
        "channels": SIX_CHANNELS[: len(signal)],
        "gravity_included": True,
        "activities": () if label is None else ACTIVITIES,
    }
    content = digest(header, {"signal": signal, "label": np.array([] if label is None else label)})
    read = partial(_read_arrays, signal, label, Header(**defaults | header))
    return Source(name, subject or name, "test", (), read, {"content": content})


def _read_arrays(signal, label, header):
    yield Stretch(signal, label)
    return header


def run(*arguments):
    """Run the command in this process. A traceback fails the test."""
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def run_json(*arguments, exit_code=0):
    result = run(*arguments, "--json")
    assert result.exit_code == exit_code, result.output
    return json.loads(result.stdout)


def read_rows(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def tables_of(results):
    """The bytes of every table in a results folder."""
    tables = {path.name: path.read_bytes() for path in Path(results).glob("*.csv")}
    assert "bouts.csv" in tables
    return tables


def subprocess_environment(**more):
    """For a child process that has to import this checkout."""
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "kernels")]), **more}


def wait_until(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)


def write_hapt(folder, **choices):
    """Synthetic recordings as files in the layout of the HAPT data set."""
    raw = folder / "RawData"
    raw.mkdir(parents=True)
    names = [f"{number + 1} {name.upper()}\n" for number, name in enumerate(ACTIVITIES)]
    (folder / "activity_labels.txt").write_text("".join(names))
    lines = []
    for user, (signal, label) in enumerate(synthetic_arrays(**choices), 1):
        for sensor, rows in (("acc", signal[:3]), ("gyro", signal[3:])):
            np.savetxt(raw / f"{sensor}_exp{user:02}_user{user:02}.txt", rows.T, "%.5f")
        starts = [0, *np.flatnonzero(np.diff(label)) + 1]
        for start, stop in zip(starts, [*starts[1:], len(label)], strict=True):
            lines.append(f"{user} {user} {label[start] + 1} {start + 1} {stop}\n")
    (raw / "labels.txt").write_text("".join(lines))
    return folder

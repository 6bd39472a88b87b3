"""The tables of a results folder, made one recording at a time."""

import codecs
from collections.abc import Iterable
from typing import IO

import numpy as np
import polars as pl

from fastsax._storage import Location
from fastsax.engine.timeline import STATES, Timeline

_FORMULA_START = r"^([=+\-@\t\r'])"


def bouts(timeline: Timeline) -> pl.DataFrame:
    edges, rate_hz = timeline.edges, timeline.rate_hz
    samples = timeline.piece_stop - timeline.piece_start
    is_activity = timeline.label < len(timeline.names) - len(STATES)

    def total(per_piece: np.ndarray) -> np.ndarray:
        return np.where(is_activity, timeline.total_between(edges, per_piece), np.nan)

    support = np.zeros(len(timeline.label))
    for label in np.unique(timeline.label):
        agreeing = samples * timeline.piece_confidence * (timeline.piece_label == label)
        support = np.where(timeline.label == label, total(np.nan_to_num(agreeing)), support)
    counts_cycles = np.isfinite(timeline.piece_cycles).any()
    repetitions = total(np.nan_to_num(timeline.piece_cycles)) * (1 if counts_cycles else np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        confidence = support / total(samples * np.isfinite(timeline.piece_confidence))
        cadence = 60 * rate_hz * repetitions / total(samples * (timeline.piece_cycles > 0))
    return pl.DataFrame(
        {
            "recording": timeline.recording,
            "subject": timeline.subject,
            "activity": pl.Series(timeline.names).gather(timeline.label),
            "start_s": (edges[:-1] / rate_hz).round(4),
            "end_s": (edges[1:] / rate_hz).round(4),
            "duration_s": (np.diff(edges) / rate_hz).round(4),
            "confidence": confidence.round(3),
            "repetitions": repetitions.round(1),
            "cadence_per_min": cadence.round(1),
        }
    ).fill_nan(None)


def write_csv(file: Location, frames: Iterable[pl.DataFrame], texts: Iterable[str]) -> None:
    """`texts` are the user's names that the frames hold.

    Spreadsheets need a byte-order mark to read UTF-8, and other readers trip over one, so it is
    written only where a name needs it.
    """
    with file.writing() as stream:
        if not all(text.isascii() for text in texts):
            stream.write(codecs.BOM_UTF8)
        for number, frame in enumerate(frames):
            _append(stream, frame, with_header=number == 0)


def _append(stream: IO[bytes], frame: pl.DataFrame, with_header: bool) -> None:
    # A leading apostrophe keeps a spreadsheet from running a name as a formula.
    as_text = frame.with_columns(pl.col(pl.String).str.replace(_FORMULA_START, "'$1"))
    stream.write(as_text.write_csv(include_header=with_header).encode())

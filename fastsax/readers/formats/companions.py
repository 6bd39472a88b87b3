"""The small files beside an app's sensor tables that tell its start, pauses and time zone."""

from collections.abc import Iterator, Sequence
from datetime import UTC, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from fastsax._errors import InputError
from fastsax.readers.basics.files import File, joined
from fastsax.readers.basics.notes import Notes
from fastsax.readers.basics.stamps import EPOCH, parse_stamp
from fastsax.readers.options import parse_zone
from fastsax.readers.sampling.track import Block, Track
from fastsax.readers.tables.cells import plain
from fastsax.readers.tables.containers import sheet_as_text
from fastsax.readers.tables.sniff import SEPARATORS, split_cells
from fastsax.readers.tables.text import split_lines, text_blocks


def among(files: Sequence[File]) -> list[File]:
    return [
        file
        for file in files
        if plain(file.stem) in ("metadata", "metadata time")
        or (file.folder[-1], plain(file.stem)) == ("meta", "time")
    ]


def apply(file: File, tracks: Sequence[Track]) -> None:
    text = sheet_as_text(file) if file.sheet else joined(text_blocks(file, None, Notes()), file)
    lines = [line for line in split_lines(text) if line.strip()]
    if len(lines) < 2:
        return
    separator = max(SEPARATORS[:-1], key=lines[0].count)
    names = [plain(name) for name in split_cells(lines[0], separator)]
    rows = [dict(zip(names, split_cells(line, separator), strict=False)) for line in lines[1:]]
    if isinstance(zone := parse_zone(rows[0].get("recording timezone", "")), ZoneInfo):
        tracks[0].time_zone = zone.key
    if rows[0].get("platform") == "ios" and rows[0].get("standardisation") != "true":
        tracks[0].notes.warn(
            "acceleration keeps the sign of iOS, the opposite of Android's; to mix the two, "
            "record with Standardise Units & Frames switched on"
        )
    if starts := [row for row in rows if row.get("event", "").lower() == "start"]:
        _apply_phyphox_starts(file, starts, tracks)


def _apply_phyphox_starts(
    file: File, starts: list[dict[str, str]], tracks: Sequence[Track]
) -> None:
    """Its clock stands still during a pause, which would close the gap up."""
    try:
        run_us, real_us = (
            np.array([round(float(row[name].replace(",", ".")) * 1e6) for row in starts], float)
            for name in ("experiment time", "system time")
        )
        stamp = parse_stamp(starts[0].get("system time text", ""), "ymd")
        zero = EPOCH.replace(tzinfo=UTC) + timedelta(microseconds=real_us[0] - run_us[0])
        zero = zero.astimezone((stamp and stamp.zone) or UTC)
    except (KeyError, ValueError, OverflowError):
        raise InputError(f"{file}: cannot read its START events; export it again") from None
    paused_us = np.rint(real_us - real_us[0] - (run_us - run_us[0]))
    for track in (track for track in tracks if track.zero is None):
        track.zero = zero
        if len(starts) > 1:
            track.blocks = _with_pauses(track.blocks, run_us[1:], paused_us)
            track.notes.say("the pauses of the experiment became gaps")


def _with_pauses(
    blocks: Iterator[Block], resumed_us: np.ndarray, paused_us: np.ndarray
) -> Iterator[Block]:
    for block in blocks:
        later_us = paused_us[np.searchsorted(resumed_us, block.time_us, "right")]
        yield Block(block.time_us + later_us, block.values, block.label)

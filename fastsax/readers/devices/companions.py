"""The small files beside an app's sensor tables that tell its start, pauses and time zone."""

from collections.abc import Iterator, Sequence
from datetime import UTC, timedelta
from itertools import islice
from zoneinfo import ZoneInfo

import numpy as np

from fastsax.base.errors import InputError
from fastsax.base.zones import parse_zone
from fastsax.readers.containers.workbooks import sheet_as_text
from fastsax.readers.files import File
from fastsax.readers.notes import Notes
from fastsax.readers.spellings.stamps import EPOCH, parse_stamp
from fastsax.readers.step1_cells.cells import plain
from fastsax.readers.step1_cells.sniff import SEPARATORS, split_cells
from fastsax.readers.step1_cells.text import split_lines, text_blocks
from fastsax.readers.step3_grid.stream import Block, Stream


def among(files: Sequence[File]) -> list[File]:
    return [
        file
        for file in files
        if plain(file.stem) in ("metadata", "metadata time")
        or (file.folder[-1], plain(file.stem)) == ("meta", "time")
    ]


def apply(file: File, streams: Sequence[Stream]) -> None:
    blocks = [sheet_as_text(file)] if file.sheet else text_blocks(file, None, Notes(), 2**20)
    text = b"".join(islice(blocks, 2))  # a last line without a line end is a block of its own
    lines = [line for line in split_lines(text[: 2**20]) if line.strip()]
    if len(lines) < 2:
        return
    separator = max(SEPARATORS[:-1], key=lines[0].count)
    names = [plain(name) for name in split_cells(lines[0], separator)]
    rows = [dict(zip(names, split_cells(line, separator), strict=False)) for line in lines[1:]]
    if isinstance(zone := parse_zone(rows[0].get("recording timezone", "")), ZoneInfo):
        streams[0].time_zone = zone.key
    if rows[0].get("platform") == "ios" and rows[0].get("standardisation") != "true":
        streams[0].notes.warn(
            "acceleration keeps the sign of iOS, the opposite of Android's; to mix the two, "
            "record with Standardise Units & Frames switched on"
        )
    if starts := [row for row in rows if row.get("event", "").lower() == "start"]:
        _apply_phyphox_starts(file, starts, streams)


def _apply_phyphox_starts(
    file: File, starts: list[dict[str, str]], streams: Sequence[Stream]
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
    for stream in (stream for stream in streams if stream.zero is None):
        stream.zero = zero
        if len(starts) > 1:
            stream.blocks = _with_pauses(stream.blocks, run_us[1:], paused_us)
            stream.notes.say("the pauses of the experiment became gaps")


def _with_pauses(
    blocks: Iterator[Block], resumed_us: np.ndarray, paused_us: np.ndarray
) -> Iterator[Block]:
    for block in blocks:
        later_us = paused_us[np.searchsorted(resumed_us, block.time_us, "right")]
        yield Block(block.time_us + later_us, block.values, block.label)

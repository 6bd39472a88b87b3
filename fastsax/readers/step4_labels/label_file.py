"""The table behind `--labels`: start, end and activity, and whose they are."""

import math
import os
import re
from collections import defaultdict
from datetime import UTC
from itertools import zip_longest
from pathlib import Path
from typing import Any

import polars as pl

from fastsax.base.errors import InputError, log
from fastsax.readers import limits
from fastsax.readers.containers import workbooks
from fastsax.readers.files import KNOWN_SUFFIX, File, joined
from fastsax.readers.notes import Notes
from fastsax.readers.options import ReadOptions
from fastsax.readers.spellings.stamps import Stamp, date_order, match_stamp, parse_stamp
from fastsax.readers.spellings.units import parse_unit
from fastsax.readers.step1_cells.cells import (
    is_number,
    plain,
    thousands_marks,
    tidy_name,
    to_numbers,
)
from fastsax.readers.step1_cells.sniff import SEPARATORS, split_cells
from fastsax.readers.step1_cells.text import joined_records, split_lines, text_blocks
from fastsax.readers.step2_columns.columns import split_unit
from fastsax.readers.step2_columns.zones import in_zone
from fastsax.readers.step4_labels.painting import Span, activity_name

_HEADINGS = {
    "start": r"(?:start|begin|beginn|from|von|onset)(?: ?(?:date)? ?time(?:stamp)?)?",
    "end": r"(?:end|ende|stop|to|bis|offset|finish)(?: ?(?:date)? ?time(?:stamp)?)?",
    "activity": r"(?:activity|label)(?: ?name| label)?|class|aktivität|annotation|behaviou?r",
    "recording": r"(?:recording|file)(?: ?(?:id|name))?",
    "subject": r"(?:subject|participant|user|person|proband)(?: ?id)?",
    "date": "date|datum|day",
}
_NEEDED = ("start", "end", "activity")


class LabelFile:
    def __init__(self, options: ReadOptions) -> None:
        self.file = File(Path(os.path.abspath(options.labels or "")))
        lines, separator, header_line, headings = self._find_header(options)
        rows = {
            number + 1: cells
            for number in range(header_line + 1, len(lines))
            if any(cells := split_cells(lines[number], separator))
        }
        header = split_cells(lines[header_line], separator)
        if not re.search(r"\d", "".join(below := rows.get(header_line + 2, ["0"]))):  # units
            header = [
                f"{name} ({unit})" if parse_unit(unit) else name
                for name, unit in zip_longest(header, below[: len(header)], fillvalue="")
            ]
            del rows[header_line + 2]
        for line, cells in rows.items():
            if any(cells[len(header) :]):
                raise InputError(
                    f"{self.file}: line {line} has more cells than the header; "
                    "put quotes round cells that hold the separator"
                )
        rows = {n: cells + [""] * len(header) for n, cells in rows.items() if cells != header}
        column = {
            role: [cells[index] for cells in rows.values()] for role, index in headings.items()
        }
        if "date" in column:
            for role in ("start", "end"):
                dated = [
                    f"{day} {time}" for day, time in zip(column["date"], column[role], strict=True)
                ]
                column[role] = [
                    d if match_stamp(d) else t for d, t in zip(dated, column[role], strict=True)
                ]
        order = date_order(column["start"] + column["end"], options.date_order, self.file)
        marks = thousands_marks([column["start"] + column["end"]])[0]
        starts, ends = (
            self._times(column[role], list(rows), header[headings[role]], marks, order)
            for role in ("start", "end")
        )
        if all(map(_is_spreadsheet_span, starts, ends)):
            starts, ends = ([_from_spreadsheet(day) for day in days] for days in (starts, ends))
        self._spans: dict[tuple[str, str], list[Span]] = defaultdict(list)
        for row, line in enumerate(rows):
            owner = (
                _key(column[role][row]) if role in column else ""
                for role in ("recording", "subject")
            )
            if activity := activity_name(tidy_name(column["activity"][row])):
                self._spans[next(owner), next(owner)].append(
                    Span(starts[row], ends[row], activity, line)
                )
        if not self._spans:
            raise InputError(f"{self.file}: no rows with start, end and activity")
        self._unused = set(self._spans)
        self._by_recording: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for owner_key in self._spans:
            self._by_recording[owner_key[0]].append(owner_key)

    def spans_for(self, names: list[str], subject: str) -> tuple[tuple[Span, ...], bool]:
        """The spans of a recording that goes by any of `names`, and whether rows name it."""
        owners = [
            owner
            for name in dict.fromkeys(["", *map(_key, names)])
            for owner in self._by_recording.get(name, ())
            if name or owner[1] in ("", _key(subject))
        ]
        named = [owner for owner in owners if owner[0]]
        if len({owner[1] for owner in named}) > 1:  # the same file name in each subject's folder
            owners = [owner for owner in owners if owner[1] in ("", _key(subject))]
        self._unused.difference_update(owners)
        return tuple(span for owner in owners for span in self._spans[owner]), bool(named)

    def warn_of_doubts(self, recordings: int) -> None:
        if self._unused:
            names = ", ".join(sorted("/".join(filter(None, owner)) for owner in self._unused)[:5])
            log.warning("%s: rows about %s match no recording here", self.file, names or "nobody")
        shared = self._spans.get(("", ""), [])
        if recordings > 1 and any(not isinstance(span.start, Stamp) for span in shared):
            log.warning(
                "%s: rows without a recording or a subject label all %d recordings alike",
                *(self.file, recordings),
            )

    def _find_header(self, options: ReadOptions) -> tuple[list[str], str, int, dict[str, int]]:
        notes = Notes()
        if self.file.suffix in workbooks.SUFFIXES:
            texts = [workbooks.sheet_as_text(sheet) for sheet in workbooks.sheets(self.file)]
        else:
            texts = [joined(text_blocks(self.file, options.encoding, notes), self.file)]
        notes.close(self.file)
        if any(text.count(b"\n") > limits.LABEL_LINES for text in texts):
            raise InputError(
                f"{self.file}: over {limits.LABEL_LINES:,} lines; give one line for each span"
            )
        for lines in (joined_records(split_lines(text)) for text in texts):
            for number, line in enumerate(lines[: limits.TITLE_LINES]):
                for separator in SEPARATORS:
                    cells = [
                        split_unit(c)[0] for c in split_cells(line, separator)[: limits.COLUMNS]
                    ]
                    headings = {
                        role: matches[0]
                        for role, form in _HEADINGS.items()
                        if (matches := [i for i, c in enumerate(cells) if re.fullmatch(form, c)])
                    }
                    if all(role in headings for role in _NEEDED):
                        return lines, separator, number, headings
        raise InputError(f"{self.file}: no header with the columns start, end and activity")

    def _times(
        self, cells: list[str], lines: list[int], heading: str, thousands: str, order: str
    ) -> list[float | Stamp]:
        unit = split_unit(heading)[1]
        numbers = to_numbers(pl.Series(cells, dtype=pl.String), thousands)[0]
        times: list[float | Stamp] = []
        for cell, number, line in zip(cells, numbers, lines, strict=True):
            if re.fullmatch(r"\d+:\d\d", cell):
                raise InputError(
                    f"{self.file}: line {line}: is {cell} hours and minutes, or minutes and "
                    "seconds? Write it as h:mm:ss, or as seconds"
                )
            if stamp := parse_stamp(cell, order):
                if stamp.place and stamp.dated and not stamp.zone:
                    stamp = stamp._replace(zone=in_zone(stamp.moment, stamp.place).tzinfo)
                times.append(stamp)
            elif number is None or not math.isfinite(number) or not is_number(plain(cell)):
                raise InputError(
                    f"{self.file}: line {line}: cannot read {heading} {cell[:40]!r}; give seconds "
                    "from the start of the recording, or a time like 2024-03-31 14:30:05"
                )
            elif unix := [number * f for f in (1e6, 1e3, 1, 1e-3) if 1e15 < number * f < 4e15]:
                times.append(Stamp(round(unix[0]), UTC, True))
            elif unit and unit.measures == "time":
                times.append(number * unit.factor)
            else:
                times.append(number)
        return times


def _is_spreadsheet_span(start: float | Stamp, end: float | Stamp) -> bool:
    """Days since 1900, as a spreadsheet leaves dates; as seconds they would last under one."""
    return (
        isinstance(start, float)
        and isinstance(end, float)
        and 36_526 < start <= end < start + 1 < 73_051
    )


def _from_spreadsheet(day: Any) -> float | Stamp:
    return Stamp(round((day - 25_569) * 86_400_000) * 1000, None, True)


def _key(name: str) -> str:
    """`S1/Walk.csv` and `s1_walk` are one name, and so are subjects `07` and `7`."""
    name = re.sub(f"(?:{KNOWN_SUFFIX})+$", "", plain(tidy_name(name)))
    name = re.sub(r"[\W_]+", "_", name).strip("_")
    return name.lstrip("0") or "0" if name.isdecimal() else name

"""Dates and times in their usual spellings, as microseconds since 1970."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from fastsax.base.errors import InputError
from fastsax.base.zones import parse_zone

EPOCH = datetime(1970, 1, 1)
DAY_US = 86_400_000_000
HOUR_US = 3_600_000_000

_LONGEST = 120
_MONTH_NAMES = "jan feb mar,mär,mrz apr may,mai jun jul aug sep oct,okt nov dec,dez"
_MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES.split(), 1)
    for name in names.split(",")
}
_PART = r"(?:\d{1,4}|[^\W\d_]{3,9})"
STAMP = re.compile(
    rf"(?:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?P<date>\d{{8}}|{_PART}[-/. ]{{1,2}}{_PART}[-/., ]{{1,2}}\d{{1,4}})(?:t|_|,? {{1,2}}))?"
    r"(?P<hour>\d{1,3})(?(date)[-:.]|:)(?P<minute>[0-5]\d)"
    r"(?:(?(date)[-:.]|:)(?P<second>[0-5]?\d|60)(?!\d))?"
    r"(?:(?P<mark>[.,:_])(?P<fraction>\d{1,9}))?"
    r"(?: ?(?P<half>[ap])\.?m\.?(?![a-z]))?"
    r"(?: ?(?P<zone>z|(?:utc|gmt)? ?[-+]\d\d?(?::?\d\d)?|utc|gmt))?"
    r"(?: ?\[?(?P<place>[a-z]+(?:/[\w+-]+){1,2})\]?"
    r"| ?\[[a-z]{1,4}\]| [a-z]{3,5}| ?\([\w ]{3,50}\))?",
    re.IGNORECASE,
)
_YEAR_LAST = re.compile(
    r"(?i)(?P<day>[a-z]{3} [a-z]{3} {1,2}\d\d?) (?P<time>\d\d:.+) (?P<year>\d{4})"
)
"""`Tue May 14 09:00:00 CEST 2024`, as Java and C write it."""


class Stamp(NamedTuple):
    wall_us: int
    """As the clock shows it; since midnight where there is no date."""
    zone: tzinfo | None
    dated: bool
    place: ZoneInfo | None = None
    """A zone such as Europe/London, where the stamp names one."""

    @property
    def us(self) -> int:
        """In UTC, where the stamp has an offset."""
        offset = self.zone.utcoffset(None) if self.zone else None
        return self.wall_us - (offset // timedelta(microseconds=1) if offset else 0)

    @property
    def moment(self) -> datetime:
        return (EPOCH + timedelta(microseconds=self.wall_us)).replace(tzinfo=self.zone)


def match_stamp(text: str) -> re.Match[str] | None:
    if len(text) >= _LONGEST:
        return None
    if not (found := STAMP.fullmatch(text)) and (parts := _YEAR_LAST.fullmatch(text)):
        return STAMP.fullmatch(f"{parts['day']} {parts['year']} {parts['time']}")
    return found


def parse_stamp(text: str, order: str) -> Stamp | None:
    """`order` is `dmy`, `mdy` or `ymd`, and counts only where the date itself leaves it open."""
    found = match_stamp(text.strip())
    if not found:
        return None
    hour, minute, second = int(found["hour"]), int(found["minute"]), int(found["second"] or 0)
    if found["fraction"] and not found["second"]:  # minutes and seconds, as spreadsheets show them
        if found["date"]:
            return None
        hour, minute, second = 0, hour, minute
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    day = _day(found["date"].lower(), order) if found["date"] else 0
    zone = _zone(found["zone"]) if found["zone"] else None
    if day is None or (found["date"] and hour > 24) or (found["zone"] and not zone):
        return None
    fraction_us = int(found["fraction"] or 0) * _fraction_step_us(found)
    wall_us = day * DAY_US + ((hour * 60 + minute) * 60 + second) * 10**6 + int(fraction_us + 1e-6)
    place = _zone(found["place"]) if found["place"] else None
    if found["place"] and not (zone or place):
        return None
    return Stamp(wall_us, zone, bool(found["date"]), place if isinstance(place, ZoneInfo) else None)


_zone = lru_cache(maxsize=64)(parse_zone)


def _fraction_step_us(found: re.Match[str]) -> float:
    digits = len(found["fraction"] or "")
    # After a colon stands a count of milliseconds, which some apps do not pad.
    return 1000 if found["mark"] in (":", "_") and digits <= 3 else 10 ** (6 - digits)


@lru_cache(maxsize=1024)
def _day(text: str, order: str) -> int | None:
    parts = re.findall(r"\w+", text) if len(text) != 8 or not text.isdecimal() else []
    parts = parts or [text[:4], text[4:6], text[6:]]
    if not parts[0].isdecimal():
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif len(parts[2]) == 4 and order == "ymd":
        return None
    elif not parts[1].isdecimal() and order == "mdy":
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        full_year = int(year) + (0 if len(year) > 2 else 2000 if int(year) < 70 else 1900)
        found = date(full_year, _MONTHS.get(month[:3]) or int(month), int(day))
    except ValueError:
        return None
    return (found - EPOCH.date()).days if 1800 < full_year < 2300 else None


def date_order(texts: Iterable[str], given: str | None, origin: object) -> str:
    """The one order that makes sense of the dates, reading no more of them than it needs.

    Of two orders that both give dates, the one in which they follow day by day wins.
    """
    days: dict[str, list[int]] = {}
    seen: dict[str, None] = {}
    for text in texts:
        found = match_stamp(text.strip())
        if not found or not found["date"] or (written := found["date"].lower()) in seen:
            continue
        if not seen:
            short_with_dashes = re.fullmatch(r"\d\d-\d\d-\d\d", written)
            days = {order: [] for order in ("dmy", "mdy", "ymd")[: 3 if short_with_dashes else 2]}
            if re.match(r"\d{4}|.*[^\W\d]", written):
                return given if given == "ymd" and written[:2].isdecimal() else "dmy"
            if given and _day(written, given) is not None:
                return given
            if "." in written and _day(written, "dmy") is not None:
                return "dmy"
        seen[written] = None
        days = {o: [*d, day] for o, d in days.items() if (day := _day(written, o)) is not None}
        daily = [o for o, d in days.items() if len(d) > 1 and set(np.diff(d)) == {1}]
        if len(days) == 1 or len(daily) == 1:
            return (daily or list(days))[0]
    if len({tuple(read) for read in days.values()}) <= 1:
        return next(iter(days), "dmy")
    at = next(i for i in range(len(seen)) if len({read[i] for read in days.values()}) > 1)
    readings = [f"{EPOCH + timedelta(read[at]):%d %B %Y}".lstrip("0") for read in days.values()]
    raise InputError(
        f"{origin}: the date {list(seen)[at]} is ambiguous: is it {' or '.join(readings)}? "
        f"Pass --date-order {' or '.join(days)}"
    )


def parse_stamps(cells: pl.Series, order: str) -> np.ndarray:
    """`Stamp.us` of each cell, NaN where it is none."""
    cells = cells.cast(pl.String)
    lengths = cells.str.len_bytes().fill_null(0)
    if lengths.min() == lengths.max():
        return _of_one_length(cells, lengths[0], order) if len(cells) else np.empty(0)
    result = np.full(len(cells), np.nan)
    for length in lengths.filter(lengths < _LONGEST).unique():
        rows = lengths == length
        result[rows.to_numpy()] = _of_one_length(cells.filter(rows), length, order)
    return result


def _of_one_length(cells: pl.Series, length: int, order: str) -> np.ndarray:
    """Parse one stamp a minute, and do arithmetic on the digits of the seconds for the rest."""
    if not 4 <= length < _LONGEST:
        return np.full(len(cells), np.nan)
    sample = cells[len(cells) // 2]
    found = match_stamp(sample.strip()) if sample.isascii() else None
    if not found or found.string not in sample or len(found["second"] or "") != 2:
        return _one_by_one(cells, order)
    indent = len(sample) - len(sample.lstrip())
    start = found.start("second") + indent
    stop = max(found.end("second"), found.end("fraction")) + indent
    text = cells.cast(pl.Binary).bin.reinterpret(dtype=pl.Array(pl.UInt8, length)).to_numpy()

    units_us = 10**6
    within_minute = np.zeros(len(text), np.int32)
    odd = np.zeros(len(text), bool)
    places = [start, start + 1, *range(start + 3, min(stop, start + 9))]
    for place in places:
        digit = text[:, place] - np.uint8(ord("0"))
        odd |= digit > (5 if place == start else 9)
        within_minute *= 10
        within_minute += digit
    if found["fraction"]:
        if _fraction_step_us(found) == 1000 and len(found["fraction"]) < 3:
            return _one_by_one(cells, order)
        units_us = 10 ** (8 - len(places))
        odd |= text[:, start + 2] != ord(found["mark"])
    within_minute *= units_us

    fresh = odd | _differs(text, 0, start) | _differs(text, stop, length)
    fresh[1:] |= odd[:-1]
    fresh[0] = True
    rows = np.flatnonzero(fresh)
    parsed = cells.gather(rows)
    runs = np.diff(rows, append=len(text))
    if any(_seconds_at(cell) not in (start, None) for cell in parsed.filter(runs > 1)):
        return _one_by_one(cells, order)
    result = np.repeat(_one_by_one(parsed, order) - within_minute[rows], runs)
    result += within_minute
    return result


def _seconds_at(cell: str) -> int | None:
    found = match_stamp(cell.strip())
    return found.start("second") + len(cell) - len(cell.lstrip()) if found else None


def _differs(text: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Where those bytes of a row are not those of the row above; eight at a time if possible."""
    width = 8 if stop - start >= 8 else 1
    differs = np.zeros(len(text), bool)
    for place in range(start, stop, width):
        place = min(place, stop - width)
        column = text[:, place : place + width].view(f"u{width}")[:, 0]
        differs[1:] |= column[1:] != column[:-1]
    return differs


def _one_by_one(cells: pl.Series, order: str) -> np.ndarray:
    texts = cells.to_list()
    stamps = {text: parse_stamp(text, order) for text in set(texts)}
    known = {text: stamp.us if stamp else np.nan for text, stamp in stamps.items()}
    return np.array([known[text] for text in texts], float)

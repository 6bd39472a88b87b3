"""Turns a table's time columns into microseconds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import chain

import numpy as np
import polars as pl

from fastsax.base.errors import InputError
from fastsax.readers import limits
from fastsax.readers.notes import Notes
from fastsax.readers.options import ReadOptions
from fastsax.readers.spellings import units
from fastsax.readers.spellings.stamps import (
    DAY_US,
    EPOCH,
    HOUR_US,
    Stamp,
    date_order,
    match_stamp,
    parse_stamp,
    parse_stamps,
)
from fastsax.readers.spellings.units import Unit, parse_unit
from fastsax.readers.step1_cells.cells import is_number, plain
from fastsax.readers.step1_cells.table import Batch, Table, Wanted
from fastsax.readers.step2_columns.columns import counter_column, time_columns, time_unit_named
from fastsax.readers.step2_columns.families import Facts, Family
from fastsax.readers.step2_columns.zones import WallStamps, in_zone
from fastsax.readers.step3_grid.pace import typical_step_us

_UNIX_SECONDS = (946_684_800, 4_102_444_800)  # the years 2000 to 2100
_DAYS_AT_1970 = (25_569, 719_529)  # as spreadsheets count them, and as MATLAB does
_UNITS = (units.SECONDS, units.MILLISECONDS, units.MICROSECONDS, units.NANOSECONDS)
_COUNTERS = ("packetcounter", "counter")


@dataclass
class TimeColumns:
    wanted: Wanted = field(default_factory=dict)
    read: Callable[[Batch], np.ndarray] | None = None
    """Takes the batches in order. None where the rows simply follow at the rate."""
    zero: datetime | None = None
    rate_hz: float | None = None
    time_zone: str | None = None
    counter: int | None = None
    """Where rows follow at the rate: a column that numbers them, and so shows lost ones."""


def find_time_columns(
    table: Table, names: Sequence[str], family: Family, options: ReadOptions, notes: Notes
) -> TimeColumns:
    """The best of the table's clocks, tied to the calendar by whatever else it tells."""
    facts = family.facts(table, options)
    head = {i: [cell for cell in table.head[i] if cell] for i in range(len(names))}
    candidates = [index for index in time_columns(names) if head[index]]
    texts = _stamp_columns(head, candidates)
    numeric = [i for i in candidates if _mostly(is_number, head[i])]
    stamp, order = None, "dmy"
    first_rows = [" ".join(row) for row in zip(*(table.head[i] for i in texts), strict=True)]
    if texts:
        told = _order_that_fits(first_rows[0], facts) or options.date_order
        order = date_order(_stamps(table, texts), told, table.origin)
        stamp = next(filter(None, (parse_stamp(row, order) for row in first_rows)), None)
    rate_hz = facts.rate_hz or options.rate
    if candidates and not (stamp or numeric or rate_hz):
        raise InputError(
            f"{table.origin}: cannot read times like {head[(texts or candidates)[0]][0][:60]!r}; "
            "write them as 2024-03-31 14:30:05.020 or as seconds, or pass --rate HZ"
        )
    if family.regular and facts.rate_hz and not (stamp and stamp.dated):
        stamp, numeric = None, []

    stamps = len(set(first_rows)) if stamp else 0
    timing, doubt = _numeric_times(table, names, numeric, rate_hz, options, notes, stamps)
    if timing and stamp and stamp.dated:
        timing.zero = _tied(timing, table, stamp)
    elif not timing and stamp:
        timing = _text_times(table, texts, stamp, order, family, facts, options, notes)
    elif not timing:
        timing = _counting_times(table, names, family, rate_hz, doubt)
    if timing.zero is None and facts.start:
        timing.zero = facts.start - timedelta(microseconds=_first_us(timing, table))
    if timing.zero and family.device_clock and timing.zero.tzinfo is UTC and not stamp:
        timing.zero = timing.zero.replace(tzinfo=None)
    if timing.zero and not timing.zero.tzinfo and facts.offset is not None:
        timing.zero = timing.zero.replace(tzinfo=timezone(facts.offset))
    timing.rate_hz = rate_hz
    timing.time_zone = stamp.place.key if stamp and stamp.place else None
    return timing


def _order_that_fits(first_stamp: str, facts: Facts) -> str | None:
    """A spreadsheet respells the rows' dates and leaves the header's, so its start date decides."""
    for order in filter(None, (facts.date_order, "dmy", "mdy")):
        stamp = parse_stamp(first_stamp, order)
        if facts.start and stamp and stamp.moment.date() == facts.start.date():
            return order
    return facts.date_order


def _mostly(test: Callable[[str], object], cells: list[str]) -> bool:
    return 2 * sum(bool(test(cell)) for cell in cells[:20]) > len(cells[:20])


def _stamp_columns(head: dict[int, list[str]], named: list[int]) -> list[int]:
    """One column of dates and times under any name, or a column of each, or times alone."""
    order = [*named, *(index for index in head if index not in named and head[index])]
    stamps = [index for index in order if _mostly(match_stamp, head[index])]
    dated = [i for i in stamps if _mostly(lambda c: (m := match_stamp(c)) and m["date"], head[i])]
    days = [
        i
        for i in order
        if _mostly(lambda c: not is_number(c) and match_stamp(f"{c} 0:00"), head[i])
    ]
    if dated:
        return [max(dated, key=lambda index: len(set(head[index])) > 1)]
    return [*days[:1], stamps[0]] if stamps else []


def _joined(batch: Batch, columns: list[int]) -> pl.Series:
    if len(columns) == 1:
        return batch[columns[0]]
    day, time = (batch[index].cast(pl.String).str.strip_chars() for index in columns)
    return day + " " + time


def _stamps(table: Table, columns: list[int]) -> Iterator[str]:
    """Enough of the stamps to meet every date; the file is read only as far as they are needed."""
    yield from (" ".join(row) for row in zip(*(table.head[i] for i in columns), strict=True))
    for batch in table.batches(dict.fromkeys(columns, pl.String), Notes()):
        cells = _joined(batch, columns).cast(pl.String).drop_nulls()
        yield from chain(cells.gather_every(500), cells.tail(1))


def _text_times(
    table: Table,
    columns: list[int],
    first: Stamp,
    order: str,
    family: Family,
    facts: Facts,
    options: ReadOptions,
    notes: Notes,
) -> TimeColumns:
    def parse(batch: Batch) -> np.ndarray:
        cells = _joined(batch, columns)
        if cells.dtype == pl.Datetime:
            return cells.dt.epoch("us").cast(pl.Float64).to_numpy()
        return parse_stamps(cells, order)

    wanted = dict.fromkeys(columns, pl.String)
    if not first.dated:
        with_hours = any(cell.count(":") > 1 for cell in table.head[columns[0]])
        unwrap = _Unwrapper(DAY_US if with_hours else HOUR_US)
        return TimeColumns(wanted, lambda batch: unwrap(parse(batch)))
    if first.zone:
        return TimeColumns(wanted, parse, _unix_zero(first.zone))
    if family.device_clock or facts.offset is not None:
        return TimeColumns(wanted, parse, EPOCH)
    zone = first.place or options.zone
    local = WallStamps(zone, table.origin, notes)
    zero = _unix_zero(in_zone(first.moment, zone).tzinfo) if zone else EPOCH
    return TimeColumns(wanted, lambda batch: local(parse(batch)), zero)


def _unix_zero(zone: tzinfo | None) -> datetime:
    return EPOCH.replace(tzinfo=UTC).astimezone(zone)


def _numeric_times(
    table: Table,
    names: Sequence[str],
    columns: list[int],
    rate_hz: float | None,
    options: ReadOptions,
    notes: Notes,
    stamps: int,
) -> tuple[TimeColumns | None, str]:
    """A clock, or why a column that looked like one cannot serve.

    `stamps` is how many different times the first rows show in a column of text.
    """
    if not columns:
        return None, ""
    first_batch = next(table.batches(dict.fromkeys(columns, pl.Float64), Notes()), {})
    found, doubt = [], ""
    for index, cells in first_batch.items():
        values = cells.to_numpy()[: 2**16]
        values = values[np.isfinite(values)]
        step, name = typical_step_us(values, rounding=0), names[index]
        if not step:
            doubt = f"the column {name!r} does not advance"
            continue
        middle = float(np.median(values))
        stated = time_unit_named(name) or parse_unit(table.units[index])
        stated = stated if stated and stated.measures == "time" else None
        unix = next((u for u in _UNITS if _is_unix(middle, step, u)), None)
        if stated and unix and step * stated.factor < 1 / 2000:
            if not options.time_unit:
                raise InputError(
                    f"{table.origin}: the column {name!r} should be in {stated.name}, but looks "
                    f"like Unix time in {unix.name}; pass --time-unit with the right one"
                )
            stated = None
        if stated and not stamps and _contradicted(table, name, stated, step, options, notes):
            stated = None
        unit = stated or options.unit("time") or unix or _unit_by_step(middle, step, rate_hz)
        # Such as the milliseconds within each second, and the time of the last GPS fix.
        falls_back = not _keeps_rising(values, step)
        coarse = np.mean(np.diff(values) == 0) > 0.5
        if stamps and (falls_back or (coarse and len(set(table.head[index])) < stamps)):
            continue
        if not unit:
            doubt = f"the column {name!r} advances by {step:.6g}, in a unit that is unclear"
        elif stated or unix or not stamps:
            found.append((falls_back, coarse, unit != unix, not stated, index, unit, middle, step))
    if not found:
        return None, doubt
    _, _, relative, inferred, index, unit, middle, step = min(found)
    if inferred and not options.time_unit:
        notes.say(f"the column {names[index]!r} was taken to be in {unit.name}, from its values")
    zero = None if relative else _unix_zero(UTC)
    if unit == units.DAYS and (days := _days_at_1970(middle)):
        local, shift_us = WallStamps(options.zone, table.origin, notes), days * DAY_US
        digits = -3 if step * DAY_US > 3000 else 0  # nine decimals of a day resolve only 86 us
        start = EPOCH + timedelta(middle - days)
        return TimeColumns(
            {index: pl.Float64},
            lambda batch: local(np.round(batch[index].to_numpy() * DAY_US - shift_us, digits)),
            _unix_zero(in_zone(start, options.zone).tzinfo) if options.zone else EPOCH,
        ), ""
    to_us = unit.factor * 1e6
    # A microcontroller's micros() starts over after 71 minutes.
    unwrap = _Unwrapper(2**32) if to_us == 1 and middle < 2**32 else np.asarray
    return TimeColumns(
        {index: pl.Float64},
        lambda b: np.rint(unwrap(b[index].to_numpy().clip(-1e30, 1e30)) * to_us),
        zero,
    ), ""


def _contradicted(
    table: Table, name: str, stated: Unit, step: float, options: ReadOptions, notes: Notes
) -> bool:
    """Whether `--time-unit` takes the place of a stated unit that gives no usual rate."""
    rate_hz, likely = 1 / (step * stated.factor), _unit_by_step(0, step, None)
    if 2 < rate_hz < 3500 or not likely or stated not in _UNITS:
        return False
    if options.unit("time") == likely:
        notes.revised = True
        return True
    doubt = f"the column {name!r} gives {rate_hz:.3g} Hz in {stated.name}; if it is in"
    notes.warn(f"{doubt} {likely.name}, pass --time-unit {likely.name}")
    return False


def _keeps_rising(values: np.ndarray, step: float) -> bool:
    first, *_, last = map(np.median, np.array_split(values, min(len(values), 5)))
    return bool(last - first > 0.3 * step * (len(values) - 1))


def _is_unix(middle: float, step: float, unit: Unit) -> bool:
    # Nanoseconds since a phone was switched on can be as large, but would not advance like this.
    plausible = 1 / limits.FASTEST_HZ <= step * unit.factor <= 1 / limits.SLOWEST_HZ
    return plausible and _UNIX_SECONDS[0] < middle * unit.factor < _UNIX_SECONDS[1]


def _days_at_1970(day: float) -> int:
    """Of the count in which this is a day of our century; 0 if there is none."""
    low, high = (seconds / 86_400 for seconds in _UNIX_SECONDS)
    return next((days for days in _DAYS_AT_1970 if low < day - days < high), 0)


def _unit_by_step(middle: float, step: float, rate_hz: float | None) -> Unit | None:
    if _days_at_1970(middle) and step < 2e-5:
        return units.DAYS
    if abs(step - 1) < 0.05:  # row numbers, or else 1 Hz or 1 kHz
        return None
    if rate_hz and (fits := [u for u in _UNITS if 0.8 < step * u.factor * rate_hz < 1.25]):
        return fits[0]
    # The units lie a thousandfold apart, so at most one gives a rate of 4 to 1,000 Hz.
    return next((unit for unit in _UNITS if 0.99e-3 < step * unit.factor <= 0.25), None)


def _counting_times(
    table: Table, names: Sequence[str], family: Family, rate_hz: float | None, doubt: str
) -> TimeColumns:
    """Xsens ticks or packet numbers, which show lost packets; failing those, the row number."""
    spelled = [plain(name).replace(" ", "") for name in names]
    for index in (
        spelled.index(name) for name in ("sampletimefine", *_COUNTERS) if name in spelled
    ):
        ticks = np.array([float(cell) for cell in table.head[index] if cell.isdecimal()])
        step = typical_step_us(ticks, rounding=0)
        if step and spelled[index] == "sampletimefine":
            in_us = step * rate_hz > 1e5 if rate_hz else step > 2000
            tick_us, unwrap = (1.0 if in_us else 100.0), _Unwrapper(2**32)
        elif step and rate_hz and family.name in ("xsens", "movelladot"):
            tick_us, unwrap = 1e6 / rate_hz, _Unwrapper(2**16)
        else:
            continue
        return TimeColumns({index: pl.Float64}, lambda b: unwrap(b[index].to_numpy()) * tick_us)  # noqa: B023
    if rate_hz:
        return TimeColumns(counter=counter_column(names, table.head))
    if doubt:
        raise InputError(f"{table.origin}: {doubt}; pass --time-unit s, ms, us or ns, or --rate HZ")
    raise InputError(f"{table.origin}: no time column and no rate; pass --rate HZ")


def _first_us(timing: TimeColumns, table: Table) -> float:
    if not timing.read:
        return 0.0
    head = {index: pl.Series(table.head[index][:20], dtype=pl.String) for index in timing.wanted}
    times_us = timing.read(table.typed(head, timing.wanted, Notes()))
    return float(next((time for time in times_us if abs(time) < 5e16), 0.0))


def _tied(timing: TimeColumns, table: Table, stamp: Stamp) -> datetime:
    """The zero of a numeric clock, from the date and time written beside its first reading."""
    first_us = _first_us(timing, table)
    if stamp.place and not stamp.zone:
        stamp = stamp._replace(zone=in_zone(stamp.moment, stamp.place).tzinfo)
    if not timing.zero:
        return stamp.moment - timedelta(microseconds=first_us)
    quarters = round((stamp.wall_us - first_us) / (HOUR_US / 4))
    if abs(quarters) <= 56 and abs(stamp.wall_us - first_us - quarters * HOUR_US / 4) < 61e6:
        return _unix_zero(timezone(timedelta(minutes=15 * quarters)))
    return stamp.moment - timedelta(microseconds=first_us)


class _Unwrapper:
    """Continues a reading that starts over at `period`."""

    def __init__(self, period: float) -> None:
        self._period, self._last, self._turns = period, np.nan, 0

    def __call__(self, readings: np.ndarray) -> np.ndarray:
        known = np.isfinite(readings)
        values = readings[known]
        if not len(values):
            return readings
        steps = np.diff(values, prepend=self._last) / self._period
        wraps = ((steps < -0.9) & (steps >= -1)).astype(int) - ((steps > 0.99) & (steps <= 1))
        turns = self._turns + np.cumsum(wraps)
        self._last, self._turns = values[-1], turns[-1]
        result = readings.copy()
        result[known] += turns * self._period
        return result

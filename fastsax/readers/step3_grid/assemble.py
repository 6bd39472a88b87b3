"""From streams with their own clocks and units to one recording."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import chain
from zoneinfo import ZoneInfo

import numpy as np

from fastsax.base.errors import InputError
from fastsax.base.recording import Header, Reading, Stretch, axes
from fastsax.readers.options import ReadOptions, checked_rate
from fastsax.readers.step2_columns.zones import in_zone
from fastsax.readers.step3_grid.evidence import Settled, settle
from fastsax.readers.step3_grid.grid import Resampler, grid_rate_hz
from fastsax.readers.step3_grid.order import in_order
from fastsax.readers.step3_grid.stream import Block, Stream
from fastsax.readers.step4_labels.painting import Labelling, Painter

IDLE_REPEAT_S = 5.0
_LARGEST_VALUE = 1e15
_STRONGEST_G = 500


def assemble(streams: Sequence[Stream], options: ReadOptions, labelling: Labelling) -> Reading:
    """The first stream has the accelerometer, whose rate, start and end are the grid's."""
    main = streams[0]
    gridded, settled = [], []
    for stream in streams:
        blocks = in_order(stream.blocks, stream.origin, stream.notes)
        first = next(blocks, None)
        if first is None:
            raise InputError(f"{stream.origin}: no row has both a time and numbers")
        own_hz = checked_rate(grid_rate_hz(first, stream.rate_hz) or 0, stream.origin)
        if stream is main:
            rate_hz, origin_us = own_hz, float(first.time_us[0])
            if main.rate_hz not in (None, rate_hz) or options.rate not in (None, rate_hz):
                told = options.rate or main.rate_hz
                main.notes.warn(f"the file runs at {rate_hz:g} Hz, so {told:g} Hz was not used")
        settled += (own := settle(stream, first, own_hz, options))
        resample = Resampler(first, origin_us, rate_hz, stream.origin, stream.notes)
        gridded.append(resample(_converted(chain([first], blocks), stream, own)))

    sensors = [sensor for stream in streams for sensor in stream.sensors]
    kept = [index for index, sensor in enumerate(sensors) if sensor.kind != "gravity"]
    places = list(dict.fromkeys(sensor.place for sensor in sensors))
    kept.sort(key=lambda i: (places.index(sensors[i].place), sensors[i].measures))
    gravity = {sensor.place: i for i, sensor in enumerate(sensors) if sensor.kind == "gravity"}
    if gravity:
        main.notes.say("gravity was added back to the linear acceleration")
    with_gravity = {
        settled[i].with_gravity or sensors[i].place in gravity
        for i in kept
        if sensors[i].measures == "acc"
    }
    if len(with_gravity) > 1:
        raise InputError(
            f"{main.origin}: some accelerometers include gravity and some do not; "
            "choose among them with --columns"
        )

    start = _start(main, origin_us, options)
    painter = Painter(labelling, main, rate_hz, start, options)
    followers = [_Follower(s, t) for s, t in zip(gridded[1:], streams[1:], strict=True)]
    repeats = _Repeats(round(IDLE_REPEAT_S * rate_hz))
    samples, any_known = 0, False
    for stretch in gridded[0]:
        signal, length = stretch.signal, stretch.signal.shape[1]
        if followers or kept != list(range(len(sensors))):
            triples = np.vstack([signal, *(f.take(length) for f in followers)]).reshape(
                -1, 3, length
            )
            signal = np.vstack(
                [
                    triples[i] + triples[gravity[sensors[i].place]]
                    if sensors[i].kind == "linear" and sensors[i].place in gravity
                    else triples[i]
                    for i in kept
                ]
            )
        if main.repeats_when_idle:
            repeats.add(signal[:3], samples)
        any_known = any_known or not np.isnan(signal[:3]).all()
        yield Stretch(signal, painter.paint(stretch.label, samples, length))
        samples += length
    if not any_known:
        raise InputError(f"{main.origin}: the acceleration is empty or all zeros")

    idle = [tuple(round((us - origin_us) * rate_hz / 1e6) for us in span) for span in main.idle_us]
    filled = [(max(a, 0), min(b, samples)) for a, b in idle if a < samples] + repeats.close(samples)
    if filled:
        seconds = sum(stop - start for start, stop in filled) / rate_hz
        main.notes.say(
            f"{seconds:.0f} s of idle sleep hold the last value, and are marked as filled"
        )
    for follower in followers:
        follower.close(samples)
    activities = painter.close(samples)
    notes = {id(stream.notes): stream for stream in streams}.values()
    zone = options.zone
    return Header(
        rate_hz,
        axes(*(f"{sensors[i].place}_{sensors[i].measures}".lstrip("_") for i in kept)),
        with_gravity.pop(),
        activities,
        start.isoformat() if start else None,
        zone.key if isinstance(zone, ZoneInfo) else main.time_zone,
        tuple(
            dict.fromkeys(note for stream in notes for note in stream.notes.close(stream.origin))
        ),
        tuple(filled),
    )


def _converted(blocks: Iterator[Block], stream: Stream, settled: list[Settled]) -> Iterator[Block]:
    factors = np.repeat([s.unit.factor if s.unit else 1 for s in settled], 3).astype(np.float32)
    for block in blocks:
        values = block.values  # the blocks are ours, so they are changed in place
        largest = max(-np.fmin.reduce(values, None), np.fmax.reduce(values, None))
        if largest >= _LARGEST_VALUE:
            wild = np.abs(values) >= _LARGEST_VALUE
            stream.notes.count("infinite or absurd values, left out", int(wild.sum()))
            values[wild] = np.nan
        if (factors != 1).any():
            values *= factors[:, None]
        for index in (i for i, sensor in enumerate(stream.sensors) if sensor.measures == "acc"):
            if largest * factors[3 * index] > _STRONGEST_G:
                beyond = np.abs(values[3 * index : 3 * index + 3]) > _STRONGEST_G
                what = f"values beyond {_STRONGEST_G} g, kept, though they may stand for missing"
                stream.notes.count(what, int(beyond.sum()))
        for index in (i for i, sensor in enumerate(settled) if sensor.with_gravity):
            acc = values[3 * index : 3 * index + 3]
            filler = (acc[0] == 0) & (acc[1] == 0) & (acc[2] == 0)
            if filler.any():
                acc[:, filler] = np.nan
                stream.notes.say(
                    "rows with an acceleration of exactly 0, 0, 0 are filler and became NaN"
                )
        yield block


def _start(main: Stream, origin_us: float, options: ReadOptions) -> datetime | None:
    if not main.zero:
        return None
    try:
        start = main.zero + timedelta(microseconds=origin_us)
        return in_zone(start, options.zone) if options.zone else start
    except OverflowError:
        raise InputError(f"{main.origin}: its time stamps lie outside the calendar") from None


class _Follower:
    """Hands out another sensor's grid in the lengths that the accelerometer's comes in."""

    def __init__(self, stretches: Iterator[Stretch], stream: Stream) -> None:
        self._stretches, self._stream = stretches, stream
        self._rest = np.empty((3 * len(stream.sensors), 0), np.float32)
        self._known = 0

    def take(self, length: int) -> np.ndarray:
        taken = np.full((len(self._rest), length), np.nan, np.float32)
        done = 0
        while done < length:
            if not self._rest.shape[1]:
                if (stretch := next(self._stretches, None)) is None:
                    break
                self._rest = stretch.signal
            part, self._rest = self._rest[:, : length - done], self._rest[:, length - done :]
            taken[:, done : done + part.shape[1]] = part
            done += part.shape[1]
        self._known += int(np.count_nonzero(~np.isnan(taken[0])))
        return taken

    def close(self, samples: int) -> None:
        if self._known < 0.8 * samples:
            self._stream.notes.warn(
                f"{self._stream.sensors[0].measures} covers only {self._known / samples:.0%} of "
                "the recording; the rest of it is NaN"
            )


class _Repeats:
    """Finds the long runs in which every sample equals the one before it."""

    def __init__(self, shortest: int) -> None:
        self._shortest = shortest
        self._last = np.full(3, np.nan)
        self._last_change = -1
        self._runs: list[tuple[int, int]] = []

    def add(self, acc: np.ndarray, first_sample: int) -> None:
        changed = np.append(
            (acc[:, 0] != self._last).any(), (acc[:, 1:] != acc[:, :-1]).any(axis=0)
        )
        self._last = acc[:, -1].copy()
        self._note(np.flatnonzero(changed) + first_sample)

    def close(self, samples: int) -> list[tuple[int, int]]:
        if self._last_change >= 0:
            self._note(np.array([samples]))
        return self._runs

    def _note(self, changes: np.ndarray) -> None:
        changes = np.append(self._last_change, changes)
        for at in np.flatnonzero(np.diff(changes) > self._shortest):
            self._runs.append((int(changes[at]) + 1, int(changes[at + 1])))
        self._last_change = int(changes[-1])

"""From streams with their own clocks and units to one recording."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import partial
from itertools import chain
from zoneinfo import ZoneInfo

import numpy as np

from fastsax.base.errors import InputError
from fastsax.base.recording import Header, Reading, Stretch, axes
from fastsax.readers import limits
from fastsax.readers.options import ReadOptions, checked_rate
from fastsax.readers.step2_columns.zones import in_zone
from fastsax.readers.step3_grid.clock import Clock
from fastsax.readers.step3_grid.doubles import copies_of_each, same_as_above
from fastsax.readers.step3_grid.evidence import Clue, Kin, clues_in
from fastsax.readers.step3_grid.grid import Resampler, grid_rate_hz
from fastsax.readers.step3_grid.idle import Repeats
from fastsax.readers.step3_grid.settling import Settled, settle
from fastsax.readers.step3_grid.stream import Block, Stream
from fastsax.readers.step4_labels.painting import Labelling, Painter
from fastsax_kernels import Kernels

_LARGEST_VALUE = 1e15
_STRONGEST_G = 500


@dataclass
class _Track:
    """A stream, and what carries over from one of its recordings to the next."""

    stream: Stream
    clock: Clock
    rate_hz: float | None = None
    settled: list[Settled] = field(default_factory=list)
    idle_spans_used: int = 0

    def open(self) -> tuple[Block, Iterator[Block], float]:
        """The next recording's first block, its other blocks, and its rate."""
        blocks = self.clock.recording()
        first = next(blocks, None)
        if first is None:
            raise InputError(f"{self.stream.origin}: no row has both a time and numbers")
        rate_hz = grid_rate_hz(first, self.rate_hz or self.stream.rate_hz)
        cure = "; if the times are in another unit, pass --time-unit"
        self.rate_hz = checked_rate(rate_hz or 0, self.stream.origin, cure)
        return first, blocks, self.rate_hz


def clues_of(streams: Sequence[Stream]) -> list[Clue]:
    """What the first rows show, for the other files of the device."""
    opened = ((stream, *_Track(stream, Clock(stream)).open()) for stream in streams)
    return [clue for stream, first, _, hz in opened for clue in clues_in(stream, first, hz)]


def assemble(
    streams: Sequence[Stream], options: ReadOptions, labelling: Labelling, kin: Kin | None = None
) -> Reading:
    """The first stream has the accelerometer, whose rate, start and end are the grid's."""
    tracks = [_Track(stream, Clock(stream)) for stream in streams]
    return _recording(tracks, options, labelling, kin or Kin(), restarts=0)


def _recording(
    tracks: list[_Track], options: ReadOptions, labelling: Labelling, kin: Kin, restarts: int
) -> Reading:
    main = tracks[0].stream
    resamplers, gridded, unread = [], [], []
    for track in tracks:
        stream = track.stream
        first, blocks, own_hz = track.open()
        if stream is main:
            rate_hz, origin_us = own_hz, float(first.time_us[0])
            _check_rate(main, first, rate_hz, options)
        track.settled = track.settled or settle(stream, first, own_hz, options, kin)
        resamplers.append(Resampler(first, origin_us, rate_hz, stream.origin, stream.notes))
        converted = _converted(chain([first], blocks), stream, track.settled)
        gridded.append(resamplers[-1](converted, may_run_ahead=stream is main))
        unread.append(blocks)

    channels = _Channels(tracks)
    start = _start(main, origin_us, options)
    painter = Painter(labelling, main, rate_hz, start, options)
    followers = [_Follower(s, t.stream) for s, t in zip(gridded[1:], tracks[1:], strict=True)]
    repeats = Repeats(rate_hz)
    samples, any_known = 0, False
    for stretch in gridded[0]:
        length = stretch.signal.shape[1]
        signal = channels.arranged([stretch.signal, *(f.take(length) for f in followers)])
        if main.repeats_when_idle:
            repeats.add(signal[:3], samples)
        any_known = any_known or not np.isnan(signal[:3]).all()
        yield Stretch(signal, painter.paint(stretch.label, samples, length))
        samples += length
    for follower in followers:
        follower.close(samples, main.origin)
    restart = tracks[0].clock.restart
    if not (any_known or restart or restarts):
        raise InputError(f"{main.origin}: the acceleration is empty or all zeros")

    filled = _slept(tracks[0], origin_us, rate_hz, samples) + repeats.close(samples)
    if filled:
        seconds = sum(stop - start for start, stop in filled) / rate_hz
        main.notes.say(
            f"{seconds:.0f} s of idle sleep hold the last value, and are marked as filled",
            once=True,
        )
    for resampler in resamplers:
        resampler.close()
    activities = painter.close(samples, goes_on=bool(restart))
    rest = None
    if restart:
        if restarts == limits.CLOCK_RESTARTS:
            raise InputError(
                f"{main.origin}: the clock starts over more than {restarts:,} times; name another "
                "column as the time with --columns, or leave it out and pass --rate HZ"
            )
        main.notes.damage(f"{restart}, so the rest of the file is a recording of its own")
        for _ in chain(*unread):  # up to the other sensors' own restarts
            pass
        going_on = [track for track in tracks if track.clock.restart]
        rest = _recording(going_on, options, labelling.after_restart(), kin, restarts + 1)
    noted = {id(track.stream.notes): track.stream for track in tracks}.values()
    told = [stream.notes.close(stream.origin) for stream in noted]
    zone = options.zone
    return Header(
        rate_hz,
        channels.names,
        channels.with_gravity,
        activities,
        start.isoformat() if start else None,
        zone.key if isinstance(zone, ZoneInfo) else main.time_zone,
        tuple(dict.fromkeys(note for notes in told for note in notes.conversions)),
        tuple(filled),
        tuple(dict.fromkeys(note for notes in told for note in notes.damage)),
        any(stream.notes.revised for stream in noted),
        rest,
    )


def _check_rate(main: Stream, first: Block, rate_hz: float, options: ReadOptions) -> None:
    if main.rate_hz not in (None, rate_hz) or options.rate not in (None, rate_hz):
        told = options.rate or main.rate_hz
        main.notes.warn(f"the file runs at {rate_hz:g} Hz, so {told:g} Hz was not used")
    if (copies := copies_of_each(same_as_above(first))) > 1:
        main.notes.warn(
            f"every value comes {copies} times, so the sensor itself ran at {rate_hz / copies:g} "
            "Hz; or, if the rows have no time and were written twice, the recording is too long"
        )


def _slept(track: _Track, origin_us: float, rate_hz: float, samples: int) -> list[tuple[int, int]]:
    """The spans come in the file's order, and those of a later recording may be there already."""
    spans: list[tuple[int, int]] = []
    for span_us in track.stream.idle_us[track.idle_spans_used :]:
        start, stop = (round((us - origin_us) * rate_hz / 1e6) for us in span_us)
        inside = start < samples and stop > 0
        if track.clock.restart and (not inside or (spans and start < spans[-1][1])):
            break
        track.idle_spans_used += 1
        spans += [(max(start, 0), min(stop, samples))] if inside else []
    return spans


class _Channels:
    """The recording's channels: place by place, and with gravity added back where it can be."""

    def __init__(self, tracks: list[_Track]) -> None:
        main = tracks[0].stream
        self._sensors = sensors = [sensor for track in tracks for sensor in track.stream.sensors]
        settled = [own for track in tracks for own in track.settled]
        places = list(dict.fromkeys(sensor.place for sensor in sensors))
        self._kept = [index for index, sensor in enumerate(sensors) if sensor.kind != "gravity"]
        self._kept.sort(key=lambda i: (places.index(sensors[i].place), sensors[i].measures))
        self._gravity = {s.place: i for i, s in enumerate(sensors) if s.kind == "gravity"}
        if self._gravity:
            main.notes.say("gravity was added back to the linear acceleration")
        with_gravity = {
            settled[i].with_gravity or sensors[i].place in self._gravity
            for i in self._kept
            if sensors[i].measures == "acc"
        }
        if len(with_gravity) > 1:
            raise InputError(
                f"{main.origin}: some accelerometers include gravity and some do not; "
                "choose among them with --columns"
            )
        self.with_gravity = with_gravity.pop()
        kept = (sensors[i] for i in self._kept)
        self.names = axes(*(f"{sensor.place}_{sensor.measures}".lstrip("_") for sensor in kept))

    def arranged(self, signals: list[np.ndarray]) -> np.ndarray:
        sensors = self._sensors
        if len(signals) == 1 and self._kept == list(range(len(sensors))):
            return signals[0]
        triples = np.vstack(signals).reshape(len(sensors), 3, -1)
        return np.vstack(
            [
                triples[i] + triples[self._gravity[sensors[i].place]]
                if sensors[i].kind == "linear" and sensors[i].place in self._gravity
                else triples[i]
                for i in self._kept
            ]
        )


def _converted(blocks: Iterator[Block], stream: Stream, settled: list[Settled]) -> Iterator[Block]:
    factors = np.repeat([s.unit.factor if s.unit else 1 for s in settled], 3).astype(np.float32)

    def convert(kernels: Kernels, values: np.ndarray) -> None:
        triples = (values[row : row + 3] for row in range(0, len(values), 3))
        sizes, has_zeros = zip(*map(kernels.grid.extremes, triples), strict=True)
        largest = max(sizes)
        if largest >= _LARGEST_VALUE:
            wild = np.abs(values) >= _LARGEST_VALUE
            stream.notes.count("infinite or absurd values, left out", int(wild.sum()))
            values[wild] = np.nan
        if (factors != 1).any():
            values *= factors[:, None]
        for index in (i for i, sensor in enumerate(stream.sensors) if sensor.measures == "acc"):
            if sizes[index] * float(factors[3 * index]) > _STRONGEST_G:
                beyond = np.abs(values[3 * index : 3 * index + 3]) > _STRONGEST_G
                what = f"values beyond {_STRONGEST_G} g, kept, though they may stand for missing"
                stream.notes.count(what, int(beyond.sum()))
        for index in (
            i for i, sensor in enumerate(settled) if sensor.with_gravity and has_zeros[i]
        ):
            acc = values[3 * index : 3 * index + 3]
            acc[:, (acc[0] == 0) & (acc[1] == 0) & (acc[2] == 0)] = np.nan
            stream.notes.say(
                "rows with an acceleration of exactly 0, 0, 0 are filler and became NaN"
            )

    return (block.converted(partial(convert, block.kernels)) for block in blocks)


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

    def close(self, samples: int, main: str) -> None:
        if not self._known and self._stream.sensors[0].kind == "gravity":
            raise InputError(
                f"{self._stream.origin}: does not overlap {main} in time, so it is of another "
                "recording; put the right one beside it, or remove it to read without gravity"
            )
        if not self._known:
            what = self._stream.sensors[0].measures
            self._stream.notes.damage(f"{what} does not overlap the acceleration, and is all NaN")
        elif self._known < 0.8 * samples:
            self._stream.notes.damage(
                f"{self._stream.sensors[0].measures} covers only {self._known / samples:.0%} of "
                "the recording; the rest of it is NaN"
            )

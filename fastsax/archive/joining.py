"""One recording from pieces that follow each other on the clock."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property

import numpy as np

from fastsax.archive.catalog import Origin, Stored
from fastsax.archive.fingerprint import READING
from fastsax.archive.reading import RecordingReader
from fastsax.archive.staging import Staging
from fastsax.archive.writing import write_recording
from fastsax.base.formats import digest
from fastsax.base.names import listing
from fastsax.base.recording import UNLABELLED, Header, Reading, Stretch

LONGEST_GAP_S = 24 * 3600
_OVERLAP_S, _OVERLAP_SHARE = 2.0, 0.01  # what a drifting clock or a doubled packet explains
_RATE_RATIO = 1.05
_SEAMLESS_SAMPLES = 2
_COMPARED_SAMPLES = 1 << 14
_ALIKE_SHARE = 0.1  # of the signal's spread; leaves room for interpolation onto two grids
_READ_SAMPLES = 1 << 19
_MOST_SENTENCES = 50
_JOINED = "joined from "


@dataclass(frozen=True, eq=False)
class Piece:
    """What one file gave. It lies in a recording of the archive, or in one that is staged."""

    origin: Origin
    holder: Stored

    @cached_property
    def start(self) -> datetime:
        return datetime.fromisoformat(self.origin.start_time or "")

    @cached_property
    def start_s(self) -> float:
        return self.start.replace(tzinfo=self.start.tzinfo or UTC).timestamp()

    @property
    def rate_hz(self) -> float:
        return self.holder.entry.rate_hz

    @property
    def duration_s(self) -> float:
        return self.origin.samples / self.rate_hz

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    def signal(self, skipped: int, count: int) -> np.ndarray:
        start, entry = self.origin.first_sample + skipped, self.holder.entry
        return RecordingReader(entry).signal(entry.channels, start, start + count)


Chain = list[Piece]


def plan_chains(pieces: Sequence[Piece]) -> tuple[list[Chain], list[str]]:
    """Every piece in one chain, and a warning for those that might have been joined but are not."""
    chains = [[piece] for piece in pieces if not piece.origin.start_time]
    warnings = []
    if chains and len(pieces) > 1:
        warnings.append(f"{_named(c[0] for c in chains)}: not joined, for want of a start time")
    timed = [piece for piece in pieces if piece.origin.start_time]
    timed.sort(key=lambda piece: (piece.start_s, piece.origin.id))
    for same_sensor in _grouped(timed, lambda p: (p.holder.entry.subject, p.holder.entry.channels)):
        kinds = [each for kind in _grouped(same_sensor, _kind) for each in _at_one_rate(kind)]
        if len(kinds) > 1:
            warnings.append(
                f"{_named(kind[0] for kind in kinds)}: not joined, as they differ in rate, "
                "gravity or time zone"
            )
        for kind in kinds:
            for series in _of_each_sensor(kind):
                clashing = _overlapping(series)
                apart = {piece for piece in clashing if not piece.holder.is_joined}
                if _overlapping(rest := [piece for piece in series if piece not in apart]):
                    chains += _grouped(series, lambda piece: piece.holder.id)
                else:
                    chains += [[piece] for piece in series if piece in apart]
                    chains += _split_at_long_gaps(rest)
                if clashing:
                    names = _named(piece for piece in series if piece in clashing)
                    warnings.append(f"{names}: not joined, as they overlap on the clock")
    return chains, warnings


def write_chain(staging: Staging, name: str, chain: Chain, chunk_samples: int) -> Stored:
    """Stage the chain as one recording, which remembers its pieces."""
    placed = list(_placed(chain))
    pieces = [asdict(origin) | {"notes": list(origin.notes)} for _, origin in placed]
    first = chain[0]
    attributes = {
        "name": name,
        "subject": first.holder.entry.subject,
        "source": first.origin.source,
        "reader": first.holder.attributes["reader"],
        "source_stamp": "",
        "reading": READING,
    }
    staged, _ = write_recording(staging, name, _read(placed), chunk_samples, attributes)
    made_from = [(origin.fingerprint, origin.first_sample) for _, origin in placed]
    return staged.having(fingerprint=digest(made_from), supersedes=[], pieces=pieces)


def _named(pieces: Iterable[Piece]) -> str:
    return listing((piece.origin.id for piece in pieces), 5)


def _grouped(pieces: Iterable[Piece], key: Callable[[Piece], Hashable]) -> list[Chain]:
    groups: dict[Hashable, Chain] = {}
    for piece in pieces:
        groups.setdefault(key(piece), []).append(piece)
    return list(groups.values())


def _kind(piece: Piece) -> Hashable:
    entry = piece.holder.entry
    return entry.gravity_included, entry.time_zone, piece.start.tzinfo is None


def _at_one_rate(pieces: Chain) -> list[Chain]:
    """A phone's measured rate differs a little from file to file."""
    lowest: dict[float, float] = {}
    low_hz = 0.0
    for rate_hz in sorted({piece.rate_hz for piece in pieces}):
        lowest[rate_hz] = low_hz = rate_hz if rate_hz > _RATE_RATIO * low_hz else low_hz
    return _grouped(pieces, lambda piece: lowest[piece.rate_hz])


def _rate_hz(chain: Iterable[Piece]) -> float:
    """What is joined already keeps its rate, so that no sample is interpolated again and again."""
    return min(chain, key=lambda piece: not piece.holder.is_joined).rate_hz


def _of_each_sensor(pieces: Chain) -> Iterator[Chain]:
    """Two sensors that were worn at once must never be woven into one recording."""
    if not _overlapping(pieces):
        yield pieces
        return
    for series in _grouped(pieces, _name_without_numbers):
        numbered = _grouped(series, _name_with_serials)
        explains = all(len(each) > 1 and not _overlapping(each) for each in numbered)
        yield from numbered if explains and _overlapping(series) else [series]


def _name_with_serials(piece: Piece) -> str:
    """Digits that belong to a word stay, as in `imu2` or `TAS1E23150066`."""
    return re.sub(r"(?<![^\W_])[\dT]+(?![^\W_])", "", piece.origin.source)


def _name_without_numbers(piece: Piece) -> str:
    """Nor the digest that ends the id of a long name."""
    return re.sub(r"-[0-9a-f]{8}$|\d+", "", f"{piece.holder.entry.source} {piece.holder.id}")


def _overlapping(in_order: Chain) -> set[Piece]:
    clashing: set[Piece] = set()
    latest = None
    for piece in in_order:
        if latest and latest.holder is not piece.holder:
            shorter_s = min(latest.duration_s, piece.duration_s)
            allowed_s = min(max(_OVERLAP_S, _OVERLAP_SHARE * shorter_s), shorter_s / 2)
            if latest.end_s - piece.start_s > allowed_s and not _repeats(latest, piece):
                clashing |= {latest, piece}
        if not latest or piece.end_s > latest.end_s:
            latest = piece
    return clashing


def _repeats(earlier: Piece, later: Piece) -> bool:
    """Whether the later begins with samples of the earlier, as when two exports overlap."""
    skipped = round((later.start_s - earlier.start_s) * earlier.rate_hz)
    count = min(earlier.origin.samples - skipped, later.origin.samples, _COMPARED_SAMPLES)
    if count <= 0:
        return False
    one, other = earlier.signal(skipped, count), later.signal(0, count)
    known = np.isfinite(one + other).all(axis=0)
    if not known.any():
        return False
    one, other = one[:, known], other[:, known]
    return bool(np.abs(one - other).mean() <= _ALIKE_SHARE * one.std(axis=1).mean())


def _split_at_long_gaps(in_order: Chain) -> list[Chain]:
    chains: list[Chain] = []
    for piece in in_order:
        if chains and piece.start_s - chains[-1][-1].end_s <= LONGEST_GAP_S:
            chains[-1].append(piece)
        else:
            chains.append([piece])
    return chains


def _placed(chain: Chain) -> Iterator[tuple[Piece, Origin]]:
    """Where each piece lies in the whole. It goes by the clock, so that errors never add up."""
    rate_hz, end = _rate_hz(chain), 0
    for piece in chain:
        first = round((piece.start - chain[0].start).total_seconds() * rate_hz)
        origin = replace(piece.origin, samples=round(piece.duration_s * rate_hz))
        if (doubled := min(end - first, origin.samples)) > _SEAMLESS_SAMPLES:
            later = (piece.start + timedelta(seconds=doubled / rate_hz)).isoformat()
            note = (
                f"its first {round(doubled / rate_hz, 2):,g} s overlap the file before, "
                "and are left out"
            )
            origin = replace(
                origin,
                start_time=later,
                samples=origin.samples - doubled,
                notes=[note, *origin.notes],
            )
        first = first if first > end + _SEAMLESS_SAMPLES else end
        yield piece, replace(origin, first_sample=first)
        end = first + origin.samples


def _stretch(reader: RecordingReader, rows: np.ndarray, codes: np.ndarray) -> Stretch:
    """At these rows of a recording, which lie between its samples if it has another rate."""
    start, stop = int(rows[0]), int(np.ceil(rows[-1])) + 1
    signal, label = reader.signal(reader.entry.channels, start, stop), reader.label(start, stop)
    if (rows % 1).any() or len(rows) != stop - start:
        signal = np.array([np.interp(rows, np.arange(start, stop), s) for s in signal], np.float32)
        label = None if label is None else label[np.rint(rows).astype(int) - start]
    return Stretch(signal, None if label is None else codes[label])


def _read(placed: Sequence[tuple[Piece, Origin]]) -> Reading:
    holders = {id(piece.holder): piece.holder.entry for piece, _ in placed}
    readers = {key: RecordingReader(entry) for key, entry in holders.items()}
    filled_in = {key: reader.filled() for key, reader in readers.items()}
    like, rate_hz = placed[0][0].holder.entry, _rate_hz(piece for piece, _ in placed)
    activities = list(dict.fromkeys(a for entry in holders.values() for a in entry.activities))
    filled, notes, end = [], [], 0
    for piece, origin in placed:
        if missing := origin.first_sample - end:
            notes.append(
                f"no file covers the {missing / rate_hz:,.2f} s from "
                f"{end / rate_hz:,.2f} s on, before {origin.id}"
            )
        for start in range(0, missing, _READ_SAMPLES):
            shape = len(like.channels), min(_READ_SAMPLES, missing - start)
            yield Stretch(np.broadcast_to(np.float32(np.nan), shape))
        reader = readers[id(piece.holder)]
        codes = np.array([*map(activities.index, reader.entry.activities), UNLABELLED], np.int16)
        pace = piece.rate_hz / rate_hz
        high = piece.origin.first_sample + piece.origin.samples
        low = max(high - origin.samples * pace, piece.origin.first_sample)
        for start in range(0, origin.samples, _READ_SAMPLES):
            rows = low + pace * np.arange(start, min(start + _READ_SAMPLES, origin.samples))
            yield _stretch(reader, np.minimum(rows, high - 1), codes)
        own = (np.clip(filled_in[id(piece.holder)], low, high) - low) / pace
        own = np.rint(own).astype(int) + origin.first_sample
        filled += [(start, stop) for start, stop in own[:, own[0] < own[1]].T.tolist()]
        where = f"in {origin.id}, which starts at {origin.first_sample / rate_hz:,.0f} s"
        notes += [f"{where}: {note}" for note in origin.notes]
        end = origin.first_sample + origin.samples
    said = dict.fromkeys(sentence for entry in holders.values() for sentence in entry.conversions)
    if any(piece.rate_hz != rate_hz for piece, _ in placed):
        said[f"files at slightly other rates were interpolated to {rate_hz:g} Hz"] = None
    conversions = [sentence for sentence in said if not sentence.startswith(_JOINED)]
    if len(notes) > _MOST_SENTENCES:
        notes[_MOST_SENTENCES:] = [f"and {len(notes) - _MOST_SENTENCES:,} more such notes"]
    return Header(
        rate_hz,
        like.channels,
        like.gravity_included,
        tuple(activities),
        placed[0][1].start_time,
        like.time_zone,
        (f"{_JOINED}{len(placed):,} files", *conversions[:_MOST_SENTENCES]),
        tuple(filled),
        tuple(notes),
    )

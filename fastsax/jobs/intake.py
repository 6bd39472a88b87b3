"""Looking at sources without writing them: for a dry run, for skipping, and for scheduling."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fastsax.archive.catalog import Entry
from fastsax.archive.reading import RecordingReader
from fastsax.base.errors import log
from fastsax.base.recording import UNLABELLED, Header, Source, Stretch
from fastsax.base.runs import Runs
from fastsax.engine.graph import waves

_HEAVY_BYTES = 1 << 28
_SHARE_OF_MEMORY = 0.7


def _read_through(source: Source, visit: Callable[[Stretch, int], bool]) -> Header | None:
    """Show `visit` each stretch and its first sample; None as soon as it returns False."""
    reading, samples = source.read(), 0
    while True:
        try:
            stretch = next(reading)
        except StopIteration as end:
            return end.value
        if stretch.signal.shape[1] and not visit(stretch, samples):
            return None
        samples += stretch.signal.shape[1]


def preview(name: str, source: Source) -> dict[str, Any]:
    """How the source would be stored. All of it is read, so that no fault stays hidden."""
    counts: Counter[str] = Counter()

    def count(stretch: Stretch, first: int) -> bool:
        counts["samples"] += stretch.signal.shape[1]
        counts["missing_samples"] += int(np.isnan(stretch.signal).any(axis=0).sum())
        return True

    header = _read_through(source, count)
    assert header is not None
    return {
        "id": name,
        "subject": source.subject,
        "reader": source.reader,
        "files": [str(path) for path in source.files],
        "samples": counts["samples"],
        "missing_samples": counts["missing_samples"],
        **{key: value for key, value in vars(header).items() if key not in ("filled", "rest")},
    }


def reads_the_same(source: Source, entry: Entry) -> bool:
    """Whether the stored recording is what the source gives.

    A flag that is added for one file of a batch must not make its other files count as changed.
    """
    stored, samples = RecordingReader(entry), 0
    if source.subject != entry.subject:
        return False
    labels: Runs = stored.labels()

    def compare(stretch: Stretch, first: int) -> bool:
        nonlocal samples
        samples = first + stretch.signal.shape[1]
        if samples > entry.samples:
            return False
        label = UNLABELLED if stretch.label is None else stretch.label
        signal = stored.signal(entry.channels, first, samples)
        return bool((labels.to_samples(first, samples) == label).all()) and np.array_equal(
            signal, stretch.signal.astype(np.float32), equal_nan=True
        )

    header = _read_through(source, compare)
    told = ("rate_hz", "channels", "activities", "gravity_included", "start_time", "time_zone")
    return samples == entry.samples and all(
        header and getattr(header, key) == getattr(entry, key) for key in told
    )


def under_known_names(
    by_id: Mapping[str, Source], present: Mapping[str, Entry]
) -> dict[str, Source]:
    """A file that is there already keeps its id, though it was named by way of another folder."""
    mains = Counter(str(source.files[0]) for source in by_id.values() if source.files)
    stored = Counter(entry.source for entry in present.values())
    known = {e.source: e for e in present.values() if stored[e.source] == mains[e.source] == 1}
    wanted = {name.casefold() for name in by_id}
    result = {}
    for name, source in by_id.items():
        entry = known.get(str(source.files[0])) if source.files else None
        if entry and name.casefold() not in present and entry.id.casefold() not in wanted:
            subject = entry.subject if source.subject == source.name else source.subject
            name, source = entry.id, replace(source, name=entry.id, subject=subject)
        result[name] = source
    return result


def within_memory(by_id: Mapping[str, Source], is_local: bool) -> Iterator[Sequence[str]]:
    """Waves of ids. Sources that are read whole share a wave only as far as the memory lasts."""
    heavy = {name: s.memory_bytes for name, s in by_id.items() if s.memory_bytes > _HEAVY_BYTES}
    if heavy and not is_local:
        log.warning("some files take up to %.1f GB to read, per thread", max(heavy.values()) / 1e9)
        heavy = {}
    yield from waves((name for name in by_id if name not in heavy), lambda name: 1)
    budget = _SHARE_OF_MEMORY * available_memory_bytes() if heavy else 0
    wave: list[str] = []
    for name in sorted(heavy, key=heavy.__getitem__):
        if heavy[name] > budget:
            log.warning(
                "%s: takes about %.1f GB to read, which may be more than is free",
                *(name, heavy[name] / 1e9),
            )
        if wave and sum(heavy[other] for other in wave) + heavy[name] > budget:
            yield wave
            wave = []
        wave.append(name)
    if wave:
        yield wave


def available_memory_bytes() -> int:
    import psutil
    from distributed.system import memory_limit  # knows the limits of containers

    return min(psutil.virtual_memory().available, memory_limit())

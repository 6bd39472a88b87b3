"""Which fingerprint a recording gets when it takes the place of another.

Results count as finished while the fingerprint stays, so it changes exactly if the samples do.
"""

from collections.abc import Sequence

import numpy as np

from fastsax.archive.catalog import Entry, Stored
from fastsax.archive.checking import stored_bytes
from fastsax.archive.fingerprint import READING
from fastsax.archive.reading import DamageError, RecordingReader
from fastsax.archive.staging import Staging
from fastsax.archive.writing import DEFAULT_CHUNK_SAMPLES, FACTS
from fastsax.base.formats import digest

_ROUNDING = 1e-5  # in g or rad/s; far below what any of these sensors resolves
_LAYOUT = ("chunk_samples", "shard_chunks")


def revised(fingerprint: str) -> str:
    """For other samples from the same bytes and flags."""
    return digest([fingerprint, READING])


def difference(new: Stored, old: Stored) -> str | None:
    """How the two differ in anything that results depend on. `old` may be damaged."""
    if new.attributes["content"] == old.attributes.get("content"):
        return None
    for key in FACTS:
        if (was := old.attributes[key]) != (now := new.attributes[key]):
            return f"{key} was {was}, and is {now}"
    if old.attributes.get("reading", 1) >= READING:
        return "its samples or labels are others"
    try:
        return _first_difference(new.entry, old.entry)
    except DamageError:
        return None if new.entry.fingerprint == old.entry.fingerprint else "it was damaged"


def with_ancestors(new: Stored, ancestors: Sequence[Stored]) -> Stored:
    """`new` as the correction or extension of these."""
    earlier = [f for old in ancestors for f in (*old.entry.supersedes, old.entry.fingerprint)]
    supersedes = list(dict.fromkeys([*earlier, *new.entry.supersedes]))
    fingerprint = new.entry.fingerprint
    while fingerprint in supersedes:
        fingerprint = revised(fingerprint)
    return new.having(fingerprint=fingerprint, supersedes=supersedes)


def renew(staging: Staging, new: Stored, old: Stored, *, rewrite: bool) -> None:
    """`new` does not differ from `old`, so its files are needed only to `rewrite` those."""
    lineage = ("fingerprint", "supersedes", "absorbed")
    new = new.having(**{key: old.attributes[key] for key in lineage if key in old.attributes})
    if "supersedes" not in old.attributes:
        new = new.having(supersedes=[])
    if rewrite:
        staging.publish(new, old.id, is_new=False)
        return
    layout = {key: getattr(old.entry, key) for key in _LAYOUT}
    layout["stored_bytes"] = old.attributes.get("stored_bytes") or stored_bytes(old.entry)
    staging.amend(old.having(**new.attributes | layout))
    new.entry.location.remove()


def _first_difference(new: Entry, old: Entry) -> str | None:
    readers = RecordingReader(new), RecordingReader(old)
    if new.filled_ranges != old.filled_ranges or not np.allclose(
        readers[0].filled(), readers[1].filled(), rtol=0, atol=1
    ):
        return "other stretches of it are idle sleep"
    now, was = (reader.labels() for reader in readers)
    if not (np.array_equal(now.edges, was.edges) and np.array_equal(now.label, was.label)):
        return "its labels are others"
    step = max(new.chunk_samples, old.chunk_samples, DEFAULT_CHUNK_SAMPLES)
    for start in range(0, new.samples, step):
        stop = min(start + step, new.samples)
        one, other = (reader.signal(new.channels, start, stop) for reader in readers)
        if np.array_equal(one.view(np.int32), other.view(np.int32)):
            continue
        close = np.isclose(one, other, rtol=0, atol=_ROUNDING, equal_nan=True).all(axis=0)
        if not close.all():
            return f"its samples differ from {(start + close.argmin()) / new.rate_hz:,.1f} s on"
    return None

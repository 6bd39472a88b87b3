"""The tasks of ingest that change the archive: one for each source, and one for each join."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from fastsax.archive.catalog import Origin, Stored, read_stored
from fastsax.archive.checking import find_damage, missing_files
from fastsax.archive.fingerprint import READING, earlier_fingerprints, fingerprint, source_stamp
from fastsax.archive.joining import Chain, Piece, plan_chains, write_chain
from fastsax.archive.staging import Staging
from fastsax.archive.succession import difference, renew, revised, with_ancestors
from fastsax.archive.writing import write_recording
from fastsax.base.errors import InputError
from fastsax.base.formats import digest
from fastsax.base.recording import Source
from fastsax.base.spread import spare_threads
from fastsax.jobs.intake import blaming, origin_of, part_id, read_blaming


@dataclass(frozen=True)
class Terms:
    """What is the same for all tasks of a run."""

    staging: Staging
    chunk_samples: int
    force: bool
    join: bool


@dataclass(frozen=True)
class Known:
    """What the archive has of one source."""

    origins: tuple[Origin, ...]
    holders: tuple[str, ...]
    """The recordings that they lie in."""
    subject: str
    reader: str
    is_joined: bool
    is_damaged: bool = False

    @property
    def is_checked(self) -> bool:
        return all(origin.reading >= READING for origin in self.origins)

    @property
    def is_sound(self) -> bool:
        is_whole = len(self.origins) == self.origins[0].source_recordings
        return is_whole and self.is_checked and not self.is_damaged


@dataclass
class Outcome:
    written: list[str] = field(default_factory=list)
    corrected: list[str] = field(default_factory=list)
    extended: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    waiting: list[Stored] = field(default_factory=list)
    """Staged pieces, which `join` has to place."""
    is_other_data: bool = False
    """They replace pieces that came from other bytes or flags."""


def damage_of(recordings: Sequence[tuple[Stored, bool]]) -> dict[str, str]:
    """A quick look at each recording, and a full one where the flag says that it is suspect."""
    causes = {
        stored.id: missing_files(stored) or (find_damage(stored.entry) if is_suspect else None)
        for stored, is_suspect in recordings
    }
    return {name: cause for name, cause in causes.items() if cause}


def admit(
    name: str, source: Source, terms: Terms, known: Known | None, waits: bool, threads: int
) -> Outcome:
    """Bring the archive up to date with a source. One that `waits` for a join is only staged."""
    as_stored = source
    if known and source.always_split and known.subject == source.name:
        # 0.1.0 did not know whose piece it is. That changes only where a join needs it.
        as_stored = replace(source, subject=source.name)
        source = source if terms.join else as_stored
    with blaming(source):
        is_same_source = known is not None and _is_same_source(as_stored, known)
    must_read = terms.force or source.subject != as_stored.subject
    if known and is_same_source and known.is_sound and not must_read:
        return Outcome()
    with spare_threads(threads):
        staged = _stage(name, source, terms)

    olds: dict[str, Stored] = {}
    if known and not known.is_joined:  # Read again, since this task may have run before.
        olds = {old.id: old for old in read_stored(terms.staging.archive, known.holders)[0]}
    changes = {new.id: difference(new, olds[new.id]) for new in staged if new.id in olds}
    is_other_data = False
    if known and not is_same_source:
        if known.is_joined:
            was = {origin.id: origin.content for origin in known.origins}
            is_other_data = was != {new.id: new.attributes["content"] for new in staged}
        else:
            is_other_data = len(staged) != len(olds) or any(changes.values())
        if is_other_data and not terms.force:
            for new in staged:
                new.entry.location.remove()
            raise _needs_force(name, source, known)
    if waits:
        return Outcome(waiting=staged, is_other_data=is_other_data)

    outcome, rewrite = Outcome(), terms.force or bool(known and known.is_damaged)
    for new in reversed(staged):
        old = olds.pop(new.id, None)
        if old and not changes[new.id]:
            renew(terms.staging, new, old, rewrite=rewrite)
            if not rewrite:
                continue
        else:
            if old and not is_other_data:
                new = with_ancestors(new, [old])
                outcome.corrected.append(new.id)
                outcome.warnings.append(_correction(new.id, changes[new.id]))
            terms.staging.publish(new, new.id, is_new=old is None)
        outcome.written.insert(0, new.id)
    for left_over in olds:
        terms.staging.remove(left_over)
    return outcome


def _is_same_source(source: Source, known: Known) -> bool:
    if {origin.source_stamp for origin in known.origins} == {source_stamp(source)}:
        return True
    stored = {origin.source_fingerprint for origin in known.origins}
    if known.is_checked:
        return stored == {fingerprint(source)}
    return any(stored == {each} for each in earlier_fingerprints(source, known.reader))


def _stage(name: str, source: Source, terms: Terms) -> list[Stored]:
    """All the recordings of a source. If one cannot be read, none is kept."""
    with blaming(source):
        stamp, base, reading = source_stamp(source), fingerprint(source), source.read()
    attributes = {
        "name": source.name,
        "subject": source.subject,
        "source": origin_of(source),
        "reader": source.reader,
        "source_id": name,
        "source_stamp": stamp,
        "source_fingerprint": base,
        "reading": READING,
    }
    staged: list[Stored] = []
    while True:
        new, header = write_recording(
            terms.staging,
            part_id(name, len(staged)),
            read_blaming(source, reading),
            terms.chunk_samples,
            attributes,
        )
        own = digest([base, "part", len(staged)]) if staged else base
        lineage = (revised(own), [own]) if header.revised else (own, [])
        staged.append(new.having(fingerprint=lineage[0], supersedes=lineage[1]))
        if header.rest is None:
            break
        reading = header.rest
    with blaming(source):
        if source_stamp(source) != stamp:
            raise InputError(f"{origin_of(source)}: changed while it was read; try again")
    return [new.having(source_recordings=len(staged)) for new in staged]


def _needs_force(name: str, source: Source, known: Known) -> InputError:
    what = f"recording {name}" if not known.is_joined else f"piece {name} of {known.holders[0]}"
    doubt = "" if known.is_checked else ", or misread by an earlier fastsax"
    return InputError(
        f"{origin_of(source)}: the archive has a {what} made from other data or flags "
        f"({known.origins[0].source}){doubt}; pass --force to replace it, or tell the two apart "
        "with --subject or --pattern"
    )


def _correction(name: str, change: str | None) -> str:
    return (
        f"{name}: an earlier fastsax misread it ({change}), and it is now corrected. Run predict "
        "again, and train again any model that has learned from it"
    )


def join(
    terms: Terms, ids: Sequence[str], arrived: Sequence[Outcome], damaged: Sequence[str]
) -> Outcome:
    """Join what can be joined among some recordings of the archive and the waiting pieces."""
    waiting = [new for outcome in arrived for new in outcome.waiting]
    other_data = {new.id for outcome in arrived if outcome.is_other_data for new in outcome.waiting}
    # This task may have run before, and have published a recording under a piece's id.
    ids = list(dict.fromkeys([*ids, *(new.id for new in waiting)]))
    olds = {old.id: old for old in read_stored(terms.staging.archive, ids)[0]}
    holder_of = {origin.source_id: old for old in olds.values() for origin in old.origins}
    read_again = {new.origins[0].source_id for new in waiting}
    pieces = [Piece(new.origins[0], new) for new in waiting] + [
        Piece(origin, old)
        for old in olds.values()
        for origin in old.origins
        if origin.source_id not in read_again
    ]
    chains, warnings = plan_chains(pieces)
    named = {_name(chain, olds): chain for chain in chains}
    staged = {}
    for name, chain in named.items():
        holder = chain[0].holder
        if len(chain) != len(holder.origins) or any(p.holder is not holder for p in chain):
            staged[name] = write_chain(terms.staging, name, chain, terms.chunk_samples)
        elif holder is not olds.get(name):
            staged[name] = holder

    outcome = Outcome(warnings=warnings)
    for name, new in staged.items():
        sources = [piece.origin.source_id for piece in named[name]]
        ancestors = list(
            {holder_of[s].id: holder_of[s] for s in sources if s in holder_of}.values()
        )
        old, rewrite = olds.get(name), terms.force or name in damaged
        change = difference(new, old) if old else None
        if old and not change:
            renew(terms.staging, new, old, rewrite=rewrite)
            outcome.written += [name] * rewrite
            continue
        if ancestors and not any(piece.origin.id in other_data for piece in named[name]):
            new = with_ancestors(new, ancestors)
            if old and {origin.source_id for origin in old.origins} == set(sources):
                outcome.corrected.append(name)
                outcome.warnings.append(_correction(name, change))
            else:
                outcome.extended.append(name)
        absorbed = {
            k: v for each in ancestors for k, v in each.attributes.get("absorbed", {}).items()
        }
        absorbed |= {each.id: each.entry.fingerprint for each in ancestors}
        absorbed = {gone: was for gone, was in absorbed.items() if gone not in named}
        terms.staging.publish(new.having(absorbed=absorbed), name, is_new=old is None)
        outcome.written.append(name)
        held = sum(origin.samples for origin in new.origins)
        if missing_s := (new.entry.samples - held) / new.entry.rate_hz:
            outcome.warnings.append(f"{name}: {missing_s:,.2f} s between its files became a gap")
    for name in olds.keys() - named.keys():
        terms.staging.remove(name)
    return outcome


def _name(chain: Chain, olds: dict[str, Stored]) -> str:
    """The id of one of its pieces: one that a recording has already, or else the first."""
    ids = [piece.origin.id for piece in chain]
    taken = [name for name in ids if name in olds]
    return min(taken, key=lambda name: not olds[name].is_joined, default=ids[0])


def discard(arrived: Sequence[Outcome]) -> None:
    for new in (new for outcome in arrived for new in outcome.waiting):
        new.entry.location.remove()

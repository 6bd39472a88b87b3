"""Gives the recordings that were found their names, subjects and labels."""

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from fastsax.base.errors import InputError
from fastsax.base.recording import Reading, Source
from fastsax.readers.files import KNOWN_SUFFIX, File
from fastsax.readers.options import ReadOptions
from fastsax.readers.step1_cells.cells import tidy_name
from fastsax.readers.step3_grid.evidence import Clue
from fastsax.readers.step4_labels.label_file import LabelFile
from fastsax.readers.step4_labels.painting import Labelling, activity_name

_NO_LABELS = Labelling()


@dataclass(frozen=True)
class Found:
    """A recording as a reader finds it, before it has a unique name, a subject and labels."""

    reader: str
    files: Sequence[File]
    parts: tuple[str, ...]
    """The path that stands for it: its file, or the folder of an app's export."""
    read: Callable[..., Reading]
    """Takes a `Labelling`; where there is a `device`, also its `kin`."""
    name: str = ""
    """Given by a published layout, which also has its own subjects and labels."""
    subject: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    memory_bytes: int = 0
    labelling: Labelling = _NO_LABELS
    """From the export itself; it yields to the user's."""
    always_split: bool = False
    device: Hashable = None
    """Equal for recordings that look as if one device, or one app, wrote them."""
    clues: Callable[[], list[Clue]] = list
    """What it can tell the other recordings of its device."""


@dataclass(frozen=True)
class Skipped:
    """Files that are no recording; without a cause they are a recording's companions."""

    files: Sequence[File]
    cause: InputError | None = None
    """A `NoTableError` is no failure, unless the user named that very file."""


def pattern_regex(pattern: str) -> re.Pattern[str]:
    """`{subject}/{activity}_*.csv` as a regex for the end of a path."""
    pieces = re.split(r"(\{\w*\}|\*\*/|\*|\?)", pattern.replace("\\", "/").removeprefix("./"))
    wildcards = {"**/": "(?:[^/]+/)*", "*": "[^/]*", "?": "[^/]"}
    fields = [piece for piece in pieces[1::2] if piece in ("{subject}", "{activity}")]
    if not fields or len(pieces) > 21:
        raise InputError(
            f"--pattern {pattern}: needs {{subject}} or {{activity}}, and at most 10 wildcards"
        )
    regex = ""
    for index, piece in enumerate(pieces):
        if index % 2 == 0:
            regex += re.escape(piece)
        elif piece in fields:
            seen = f"(?P<{piece[1:-1]}>" in regex
            regex += f"(?P={piece[1:-1]})" if seen else f"(?P<{piece[1:-1]}>[^/]+?)"
        else:
            regex += wildcards.get(piece, "[^/]+?")
    return re.compile(
        rf"(?:^|/)({regex})(?:{KNOWN_SUFFIX})?(?:\.gz)?$",
        re.IGNORECASE,
    )


def as_sources(
    found: list[tuple[Found, int]], options: ReadOptions, labels: LabelFile | None
) -> tuple[list[Source], list[tuple[str, str]]]:
    """Each recording comes with the number of leading path parts that its name leaves out."""
    pattern = pattern_regex(options.pattern) if options.pattern else None
    named, unusable = [], []
    for recording, hidden in found:
        fields: dict[str, str] = {}
        if pattern and not recording.name and recording.files:
            paths = (recording.parts, recording.files[0].parts, recording.files[0].folder)
            match = next(filter(None, (pattern.search("/".join(parts)) for parts in paths)), None)
            if not match:
                where = str(recording.files[0])
                unusable.append((where, f"{where}: does not match --pattern {options.pattern}"))
                continue
            fields = match.groupdict()
            above = match.string[: match.start(1)].lstrip("/").count("/")
            hidden = min(hidden, above + match.string.startswith("/"))
        named.append((recording, max(min(hidden, len(recording.parts) - 1), 0), fields))
    names = _unique_names([(recording, hidden) for recording, hidden, _ in named])
    sources = [
        _source(recording, name, fields, options, labels, len(named) == 1)
        for (recording, _, fields), name in zip(named, names, strict=True)
    ]
    return sources, unusable


def _name(recording: Found, hidden: int, extra: int) -> str:
    *folders, last = (
        re.sub(
            rf"(?i)(?:{KNOWN_SUFFIX})+$",
            "",
            p,
        )
        or p
        for p in recording.parts
    )
    if recording.name:
        return "_".join([*(folders[-extra:] if extra else []), recording.name])
    parts = [*folders, last][max(hidden - extra, 1 if folders else 0) :]
    parts = [part for at, part in enumerate(parts) if not at or part != parts[at - 1]]
    return (
        "_".join([*parts, recording.options.get("rows_of", "")]).rstrip("_").replace(" ", "_")
        or last
    )


def _unique_names(found: list[tuple[Found, int]]) -> list[str]:
    """Names that clash take on their folders, one by one, and at last their file's suffix."""
    alike: dict[str, list[int]] = {}
    names = [_name(recording, hidden, 0) for recording, hidden in found]
    for index, name in enumerate(names):
        alike.setdefault(name.lower(), []).append(index)
    for group in (group for group in alike.values() if len(group) > 1):
        deepest = max(len(found[index][0].parts) for index in group)
        tries = [[_name(*found[index], extra) for index in group] for extra in range(deepest)]
        best = max(tries, key=lambda tried: len(set(tried)))
        for index, name in zip(group, best, strict=True):
            suffix = found[index][0].parts[-1].partition(".")[2] if best.count(name) > 1 else ""
            names[index] = f"{name}_{suffix}".rstrip("_")
    return names


def _source(
    recording: Found,
    name: str,
    fields: dict[str, str],
    options: ReadOptions,
    labels: LabelFile | None,
    alone: bool,
) -> Source:
    subject, labelling, facts = recording.subject, Labelling(), dict(recording.options)
    if not recording.name:
        subject = options.subject or fields.get("subject") or subject or name
        aliases = [name, *("/".join(recording.parts[-depth:]) for depth in (1, 2, 3))]
        if options.subject and f"_{subject}_".lower() not in f"_{name}_".lower():
            name = f"{subject}_{name}".replace(" ", "_")  # the next subject has a walk.csv too
        facts |= options.deciding_samples()
        activity = activity_name(tidy_name(fields.get("activity")))
        labelling = Labelling(activity) if activity else recording.labelling
        if labels:
            spans, named = labels.spans_for([name, *aliases], subject)
            if spans:
                labelling = Labelling(labelling.activity, spans, str(labels.file), named or alone)
        if labelling.activity:
            facts["activity"] = labelling.activity
        if labelling.spans:
            facts["labels"] = [
                [_plain_time(span.start), _plain_time(span.end), span.activity]
                for span in labelling.spans
            ]
    if inner := [
        [*file.members, file.sheet] for file in recording.files if file.members or file.sheet
    ]:
        facts["members"] = inner
    paths = tuple(dict.fromkeys(file.path for file in recording.files))
    read = partial(recording.read, labelling)
    return Source(
        name,
        subject,
        recording.reader,
        paths,
        read,
        facts,
        memory_bytes=recording.memory_bytes,
        always_split=recording.always_split,
    )


def _plain_time(time: Any) -> float | str:
    return time if isinstance(time, float) else time.moment.isoformat()

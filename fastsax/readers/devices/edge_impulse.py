"""The `info.labels` of an Edge Impulse export, which says what each of its clips shows."""

import json
from collections.abc import Sequence
from typing import Any

from fastsax.readers import limits
from fastsax.readers.files import File, library_errors
from fastsax.readers.step1_cells.cells import tidy_name
from fastsax.readers.step4_labels.painting import Labelling, Span, activity_name

LABEL_FILE = "info.labels"
Label = tuple[tuple[int, int, str], ...] | str
"""Of the whole clip; or a first sample, a last sample and a name for each part of it."""


def labels_in(file: File) -> dict[tuple[str, ...], Label]:
    """By the parts of each clip's path."""
    with library_errors(file, "Edge Impulse label file"):
        clips = json.loads(file.whole(limits.SMALL_FILE_BYTES // 4))["files"]
        return {(*file.folder, *c["path"].split("/")): _label(c.get("label") or {}) for c in clips}


def _label(label: dict[str, Any]) -> Label:
    parts: Sequence[dict[str, Any]] = label.get("labels", ())
    spans = tuple((int(p["startIndex"]), int(p["endIndex"]), _name(p)) for p in parts)
    return spans or _name(label)


def _name(label: dict[str, Any]) -> str:
    return activity_name(tidy_name(label.get("label")))


def labelling(label: Label, rate_hz: float | None) -> Labelling:
    if isinstance(label, str) or not rate_hz:
        return Labelling(label if isinstance(label, str) else "")
    spans = (
        Span(a / rate_hz, (b + 1) / rate_hz, name, n) for n, (a, b, name) in enumerate(label, 1)
    )
    return Labelling(spans=tuple(spans), file=LABEL_FILE)

"""The train job: blocks become summaries, summaries merge, and the method fits the total."""

import dataclasses
import operator
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastsax.archive.catalog import METADATA, Entry
from fastsax.base.errors import log
from fastsax.base.formats import Arrays, stamp
from fastsax.base.runs import NONE, Runs
from fastsax.base.storage import Location, PathLike
from fastsax.engine.failures import nothing_usable, warn_of
from fastsax.engine.graph import Failure, Graph
from fastsax.engine.lock import exclusive
from fastsax.engine.progress import progress_bar
from fastsax.engine.runner import Runner, Scheduler, open_runner
from fastsax.jobs.blocks import (
    Block,
    map_pieces,
    recording_waves,
    survey_recordings,
    training_adaptation,
)
from fastsax.jobs.classes import Classes, Merge, Names, read_parts
from fastsax.jobs.recipes import as_begun, warn_of_recipe
from fastsax.jobs.study import Choices, Study
from fastsax.jobs.track import ArchiveTrack
from fastsax.measures.frames import Frames, frames_of
from fastsax.measures.likeness import profile_of
from fastsax.methods.base import Method
from fastsax.methods.learned import feature_sums
from fastsax.methods.model import Model, Trained, existing_model, replace_needs_force
from fastsax.methods.pieces import Examples, Pieces

NO_PIECES = (
    "no labelled piece was found: the labelled stretches are shorter than a window, hold gaps, "
    "or show no movement that this method can cut; try a shorter window or another method"
)
_GOLDEN_RATIO_BITS = 0x9E3779B97F4A7C15


@dataclass(frozen=True)
class Lesson:
    """What some labelled pieces teach."""

    summary: Arrays | None
    pieces_per_class: np.ndarray
    failed: dict[str, str] = field(default_factory=dict)
    profile: Arrays = field(default_factory=dict)
    """Sums that describe the data itself, whatever the method makes of it."""


def train(
    archive: PathLike,
    *,
    method: str | None = None,
    settings: Mapping[str, Any] | None = None,
    activities: Names | None = None,
    channels: Names | None = None,
    merge: Merge | None = None,
    backend: str = "numba",
    scheduler: Scheduler = None,
    workers: int | None = None,
) -> Model:
    """Learn from an archive's labelled time. The keywords are the flags of `fastsax train`."""
    study = Choices(method, settings, activities, channels, merge, backend).plan(archive)
    with open_runner(scheduler, workers, reads=_files_read(study)) as runner:
        return train_study(study, runner)


def train_to_file(
    study: Study, path: PathLike, force: bool, scheduler: Scheduler, workers: int | None
) -> tuple[Model, bool]:
    """The model at `path`, and whether it had to be trained."""
    location = Location.of(path)
    with exclusive(location, is_folder=False):
        if (model := existing_model(location, force)) is not None:
            study = as_begun(study, model.to_dict())
            if model.to_dict()["training"]["inputs"] != study.fingerprint():
                raise replace_needs_force(location)
            warn_of_recipe(study, location)
            if model.failed == study.failed:  # Otherwise a recording may have been repaired.
                warn_of(model.failed)
                return model, False
        with open_runner(scheduler, workers, reads=_files_read(study)) as runner:
            model = train_study(study, runner)
        model.save(path, force=True)
    return model, True


def train_study(study: Study, runner: Runner) -> Model:
    model = train_quietly(study, runner)
    warn_of(model.failed)
    pieces = model.to_dict()["training"]["pieces"]
    if absent := [name for name, count in pieces.items() if not count]:
        log.warning("no piece was found for %s, so it is never predicted", ", ".join(absent))
    return model


def train_quietly(study: Study, runner: Runner) -> Model:
    method, classes, failed = study.method, study.classes, dict(study.failed)
    surveys = readable_surveys(study, runner, failed)
    adaptation = training_adaptation(method, list(surveys.values()))
    recordings = [entry for entry in study.recordings if entry.id in surveys]
    subject_number = {subject: number for number, subject in enumerate(study.subjects)}
    class_s = _seconds_per_class(recordings, classes)

    so_far: list[Any] = []
    with progress_bar("Training", sum(entry.duration_s for entry in recordings)) as advance:
        for wave in recording_waves(recordings, method):
            graph, lessons = Graph(), []
            for entry in wave:
                parts = graph.attempt(read_parts, entry, classes, method.rate_hz)
                arguments = method, classes, parts, subject_number[entry.subject], class_s
                blocks = map_pieces(graph, entry, method, adaptation, _learn_block, *arguments)
                taught, seen = (
                    [graph.attempt(operator.getitem, block, half) for block in blocks]
                    for half in (0, 1)
                )
                whole = graph.reduce(graph.attempt, merge_lessons, method, taught)
                whole = graph.attempt(_add_profile, whole, method, parts, *seen)
                lessons.append(graph.add(_note_failure, entry.id, classes, whole))
            total = graph.reduce(graph.add, merge_lessons, method, so_far + lessons)
            # Held here and not by a worker, whose loss would undo every earlier wave.
            so_far = [runner.share(runner.compute(graph, [total], advance)[0])]
        graph = Graph()
        [(parameters, lesson)] = runner.compute(graph, [graph.add(_fit, method, *so_far)], advance)

    failed |= lesson.failed
    if parameters is None:
        raise nothing_usable(NO_PIECES, lesson.failed)
    pieces = dict(zip(classes.names, lesson.pieces_per_class.tolist(), strict=True))
    used = [entry for entry in recordings if entry.id not in failed]
    training = {
        "inputs": study.fingerprint(),
        "recordings": len(used),
        "subjects": len({entry.subject for entry in used}),
        "pieces": pieces,
        "failed": failed,
    }
    header = stamp("model") | study.recipe | {"training": training}
    # Single precision hides the rounding that depends on how the archive is chunked.
    # A corrupt sample can overflow it, and the report then passes over that feature.
    with np.errstate(over="ignore"):
        profile = {name: sums.astype(np.float32) for name, sums in lesson.profile.items()}
    return Model(Trained(header, adaptation, parameters, profile))


def readable_surveys(study: Study, runner: Runner, failed: dict[str, str]) -> dict[str, Arrays]:
    """The survey of each recording that could be read. The others go into `failed`."""
    surveys = {}
    for name, survey in survey_recordings(runner, study.recordings, study.method).items():
        if isinstance(survey, Failure):
            failed[name] = survey.cause
        else:
            surveys[name] = survey
    if not surveys:
        raise nothing_usable("no recording could be read", failed)
    return surveys


def label_pieces(pieces: Pieces, parts: Runs, classes: Classes) -> tuple[np.ndarray, np.ndarray]:
    """Each piece's class and part, by the majority of its samples."""
    label = classes.of_runs(parts).majority(pieces.start, pieces.stop)
    part = np.full(len(pieces), NONE, np.int16)
    part_class = classes.of_parts(parts.label)
    for each in np.unique(label[label != NONE]):
        rows = label == each
        own = Runs.of(parts.edges, np.where(part_class == each, parts.label, NONE))
        part[rows] = own.majority(pieces.start[rows], pieces.stop[rows], labelled_only=True)
    return label, part


def learn(method: Method, examples: Examples) -> Lesson:
    counts = np.bincount(examples.label, minlength=examples.n_classes)
    return Lesson(method.summarize(examples) if len(examples.label) else None, counts)


def merge_lessons(method: Method, *lessons: Lesson) -> Lesson:
    summaries = [lesson.summary for lesson in lessons if lesson.summary is not None]
    profile: dict[str, Any] = {}
    for lesson in lessons:
        profile |= {name: profile.get(name, 0) + sums for name, sums in lesson.profile.items()}
    return Lesson(
        method.merge(summaries) if len(summaries) > 1 else next(iter(summaries), None),
        np.sum([lesson.pieces_per_class for lesson in lessons], axis=0),
        {name: cause for lesson in lessons for name, cause in lesson.failed.items()},
        profile,
    )


def _learn_block(
    track: ArchiveTrack,
    block: Block,
    pieces: Pieces,
    method: Method,
    classes: Classes,
    parts: Runs,
    subject: int,
    class_s: np.ndarray,
) -> tuple[Lesson, Frames]:
    label, part = label_pieces(pieces, parts, classes)
    rows = (label != NONE) & method.trainable(pieces, track.samples)
    subjects = np.full(rows.sum(), subject, np.int32)
    lot_s = _draw_lots(track.entry.id, pieces.start[rows]) * class_s[label[rows]]
    features = pieces.features if rows.all() else pieces.features[rows]
    examples = Examples(features, label[rows], part[rows], subjects, len(classes.names), lot_s)
    lesson = dataclasses.replace(learn(method, examples), profile=feature_sums(method, examples))
    start, stop = track.native_range(*block)
    signal = track.read_native(start, stop)
    return lesson, frames_of(track.entry, method.channels, signal, start, method.kernels)


def _files_read(study: Study) -> list[Location]:
    return [entry.location / METADATA for entry in study.recordings]


def _seconds_per_class(recordings: Sequence[Entry], classes: Classes) -> np.ndarray:
    seconds = np.zeros(len(classes.names))
    class_of = dict(zip(classes.parts, classes.class_of_part, strict=True))
    for entry in recordings:
        unlabelled = {"": entry.samples - sum(entry.labelled_samples.values())}
        for activity, samples in (entry.labelled_samples | unlabelled).items():
            if activity.casefold() in class_of:
                seconds[class_of[activity.casefold()]] += samples / entry.rate_hz
    return seconds


def _draw_lots(recording: str, start: np.ndarray) -> np.ndarray:
    """Even in 0..1, and a hash of each piece's place, so that the blocks do not matter."""
    bits = start.astype(np.uint64) + np.uint64(zlib.crc32(recording.encode()) << 32)
    for _ in range(3):
        bits = (bits ^ bits >> np.uint64(31)) * np.uint64(_GOLDEN_RATIO_BITS)
    return bits / 2.0**64


def _add_profile(lesson: Lesson, method: Method, parts: Runs, *blocks: Frames) -> Lesson:
    frames = Frames.join(blocks)
    samples = int(frames.frame_edges[-1])
    labelled = parts.rescaled(samples / parts.edges[-1], samples)
    profile = lesson.profile | profile_of(frames, method.channels, labelled)
    return dataclasses.replace(lesson, profile=profile)


def _note_failure(recording: str, classes: Classes, lesson: Lesson | Failure) -> Lesson:
    if isinstance(lesson, Failure):
        return Lesson(None, np.zeros(len(classes.names), np.int64), {recording: lesson.cause})
    return lesson


def _fit(method: Method, lesson: Lesson) -> tuple[Arrays | None, Lesson]:
    parameters = None if lesson.summary is None else method.fit(lesson.summary)
    return parameters, dataclasses.replace(lesson, summary=None)

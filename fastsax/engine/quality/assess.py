"""From a recording's survey to its non-wear and its figures of quality."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from fastsax._runs import NONE, Runs
from fastsax._storage import Location
from fastsax.archive.catalog import Entry
from fastsax.archive.reading import RecordingReader
from fastsax.engine.blocks import Block, plan_blocks, recording_waves
from fastsax.engine.clock import Clock, to_ticks
from fastsax.engine.graph import Graph
from fastsax.engine.options import ResultOptions
from fastsax.engine.progress import progress_bar
from fastsax.engine.quality.likeness import profile_of, scale_ratio, unfamiliar_share
from fastsax.engine.quality.survey import Survey, survey_block
from fastsax.engine.runner import Runner
from fastsax.engine.timeline import Timeline
from fastsax.engine.track import ArchiveTrack
from fastsax.methods.base import Method
from fastsax.methods.channels import quantity, sensor_of
from fastsax.methods.pieces import Arrays
from fastsax_kernels._quality import STEPS_PER_UNIT

_REST_G = 0.013
# No sensor's range ends below this, in g or rad/s, and chance hardly repeats an extreme so often.
_LOWEST_RAIL = 1.5
_FEWEST_AT_RAIL = 8
_STILL, _UNKNOWN = 0, 1


def assessed(
    timeline: Timeline,
    entry: Entry,
    survey: Survey,
    channels: Sequence[str],
    training: Arrays,
    options: ResultOptions,
) -> Timeline:
    """The timeline with its non-wear and quality. `training` is a model's profile, or empty."""
    starts, stops = RecordingReader(entry).filled()
    filled = Runs.from_spans(starts, stops, _STILL, entry.samples)
    non_wear = find_non_wear(survey, filled, entry.rate_hz, options)
    state = np.where(non_wear.label == NONE, NONE, timeline.names.index("non_wear"))
    runs = Runs(timeline.edges, timeline.label).covered_by(Runs(non_wear.edges, state))

    quality = {
        "filled_s": int(filled.lengths[filled.label != NONE].sum()) / entry.rate_hz,
        "clipped_s": _clipped_samples(survey) / entry.rate_hz,
    }
    if entry.gravity_included:
        quality |= _rest_figures(survey, filled, entry.rate_hz)
    likeness: dict[str, float | None] = {}
    if "directions" in training:
        worn = Runs(non_wear.edges, np.where(non_wear.label == NONE, 0, NONE))
        profile = profile_of(survey, channels, worn)
        for kind in ("acc", "gyro"):
            likeness[f"{kind}_scale"] = scale_ratio(profile, training, channels, kind)
        if entry.gravity_included:
            likeness["unfamiliar_share"] = unfamiliar_share(profile, training)

    time_zone = entry.time_zone or options.time_zone
    # A start that cannot be read fails this recording now, and not everyone's tables later.
    Clock(entry.start_time, time_zone, int(to_ticks(timeline.edges, entry.rate_hz)[-1]))
    return dataclasses.replace(
        timeline,
        edges=runs.edges,
        label=runs.label,
        time_zone=time_zone,
        quality=quality | {name: value for name, value in likeness.items() if value is not None},
    )


def assess_stored(
    runner: Runner,
    entries: Sequence[Entry],
    method: Method,
    file_of: Callable[[str], Location],
    options: ResultOptions,
) -> None:
    """Add non-wear and quality to timelines that were saved without them."""
    with progress_bar("Checking", len(entries)) as advance:
        for wave in recording_waves(entries, method):
            graph, tasks = Graph(), []
            for entry in wave:
                blocks = [graph.add(_survey, entry, method, b) for b in plan_blocks(entry, method)]
                arguments = file_of(entry.id), entry, method.channels, options
                tasks.append(graph.add(_assess_file, *arguments, *blocks, work=1))
            runner.compute(graph, tasks, advance)


def _survey(entry: Entry, method: Method, block: Block) -> Survey:
    return survey_block(ArchiveTrack(entry, method.channels, method.rate_hz), block, method.kernels)


def _assess_file(
    file: Location, entry: Entry, channels: Sequence[str], options: ResultOptions, *blocks: Survey
) -> None:
    assessed(Timeline.load(file), entry, Survey.join(blocks), channels, {}, options).save(file)


def find_non_wear(survey: Survey, filled: Runs, rate_hz: float, options: ResultOptions) -> Runs:
    """Label 0 where nothing moves for long enough. A gap neither ends that nor counts toward it."""
    edges, std_g = survey.frame_edges, survey.std_g
    if not options.non_wear_mg or not len(std_g):
        return Runs.of(edges[[0, -1]], np.array([NONE]))
    moving = (std_g >= options.non_wear_mg / 1000).any(axis=0)
    state = np.where(moving, NONE, np.where(np.isnan(std_g).any(axis=0), _UNKNOWN, _STILL))
    gaps = Runs(survey.gaps.edges, np.where(survey.gaps.label == NONE, NONE, _UNKNOWN))
    frames = Runs.of(edges, state).covered_by(filled)
    seen = frames.covered_by(gaps)
    still_before = np.append(0, np.cumsum(seen.lengths * (seen.label == _STILL)))

    calm = Runs.of(frames.edges, np.where(frames.label == NONE, NONE, _STILL))
    still_samples = np.diff(np.interp(calm.edges, seen.edges, still_before)).round()
    long_enough = still_samples >= max(round(options.non_wear_minutes * 60 * rate_hz), 1)
    found = Runs.of(calm.edges, np.where(long_enough, _STILL, NONE)).covered_by(gaps)
    return Runs.of(found.edges, np.where(found.label == _STILL, _STILL, NONE))


def _clipped_samples(survey: Survey) -> int:
    """On the channel that has most."""
    size, samples = survey.extremes
    at_rail = (size >= _LOWEST_RAIL * STEPS_PER_UNIT) & (samples >= _FEWEST_AT_RAIL)
    has_rails = [quantity(name) in ("acc", "gyro") for name in survey.channels]
    return int((samples * at_rail * has_rails).sum(axis=0).max())


def _rest_figures(survey: Survey, filled: Runs, rate_hz: float) -> dict[str, float]:
    """Of the accelerometer that is furthest from 1 g."""
    edges = survey.frame_edges
    filled_before = np.append(0, np.cumsum(filled.lengths * (filled.label != NONE)))
    measured = np.diff(np.interp(edges, filled.edges, filled_before)) == 0
    found = []
    for sensor in dict.fromkeys(map(sensor_of, survey.channels)):
        if (rows := survey.rows_of(sensor)) is None:
            continue
        counts = survey.moments[0, rows].min(axis=0)
        rest = measured & (survey.std_g[rows] < _REST_G).all(axis=0) & (2 * counts >= survey.frame)
        if rest.any():
            error_g = np.abs(np.linalg.norm(survey.mean_g[rows][:, rest], axis=0) - 1)
            found.append((1000 * float(error_g.mean()), int(counts[rest].sum()) / rate_hz))
    return dict(zip(("rest_error_mg", "rest_s"), max(found), strict=True)) if found else {}

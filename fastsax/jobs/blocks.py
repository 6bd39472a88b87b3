"""Splitting a recording into blocks, and the tasks that every job runs on them."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from dask.task_spec import TaskRef

from fastsax.archive.catalog import Entry
from fastsax.archive.rates import resampling_ratio, track_samples
from fastsax.base.formats import Arrays
from fastsax.engine.graph import Failure, Graph, waves
from fastsax.engine.progress import progress_bar
from fastsax.engine.runner import Runner
from fastsax.jobs.track import ArchiveTrack
from fastsax.methods.base import Method
from fastsax.methods.pieces import Pieces

Block = tuple[int, int]
BlockStep = Callable[..., Any]
"""Called as `step(track, block, pieces, *args)`; what it returns should be small."""

_CHUNKS_PER_BLOCK = 8
_MAX_BLOCK_VALUES = 1 << 23


def plan_blocks(entry: Entry, method: Method) -> list[Block]:
    """In samples at the method's rate. It depends on neither scheduler nor workers."""
    ratio = resampling_ratio(entry.rate_hz, method.rate_hz)
    values_per_sample = max(len(entry.channels), method.values_per_sample * ratio)
    size = min(_CHUNKS_PER_BLOCK * entry.chunk_samples, int(_MAX_BLOCK_VALUES / values_per_sample))
    if size > entry.chunk_samples:
        size -= size % entry.chunk_samples
    size, samples = max(int(size * ratio), 1), track_samples(entry, method.rate_hz)
    return [(start, min(start + size, samples)) for start in range(0, samples, size)]


def recording_waves(entries: Sequence[Entry], method: Method) -> list[Sequence[Entry]]:
    return list(waves(entries, lambda entry: len(plan_blocks(entry, method))))


def map_pieces(
    graph: Graph, entry: Entry, method: Method, adaptation: Any, step: BlockStep, *args: Any
) -> list[TaskRef]:
    """One task for each block, which cuts it and hands the pieces straight to `step`.

    `adaptation` is the training set's; one that belongs to the recording is made here.
    """
    if method.adapted_to == "recording":
        adaptation = graph.attempt(_adapt, method, _survey_recording(graph, entry, method))
    tasks, carry = [], None
    for block in plan_blocks(entry, method):
        work = (block[1] - block[0]) / method.rate_hz
        task = graph.attempt(
            _process_block, entry, method, block, adaptation, carry, step, *args, work=work
        )
        if method.sequential:
            carry = graph.attempt(operator.getitem, task, 1)
            task = graph.attempt(operator.getitem, task, 0)
        tasks.append(task)
    return tasks


def survey_recordings(
    runner: Runner, entries: Sequence[Entry], method: Method
) -> dict[str, Arrays | Failure]:
    """What an adaptation on training data is made from; empty surveys if the method has none."""
    if method.adapted_to != "training":
        return {entry.id: {} for entry in entries}
    surveys: dict[str, Arrays | Failure] = {}
    with progress_bar("Surveying", len(entries)) as advance:
        for wave in recording_waves(entries, method):
            graph = Graph()
            tasks = [_survey_recording(graph, entry, method) for entry in wave]
            graph.work |= {task.key: 1 for task in tasks}
            found = runner.compute(graph, tasks, advance)
            surveys |= {entry.id: survey for entry, survey in zip(wave, found, strict=True)}
    return surveys


def training_adaptation(method: Method, surveys: Sequence[Arrays]) -> Arrays:
    if method.adapted_to != "training":
        return {}
    return method.adapt(_add_surveys(None, *surveys))


def _survey_recording(graph: Graph, entry: Entry, method: Method) -> TaskRef:
    parts = [graph.attempt(_survey, entry, method, block) for block in plan_blocks(entry, method)]
    return graph.reduce(graph.attempt, _add_surveys, None, parts)


def _survey(entry: Entry, method: Method, block: Block) -> Arrays:
    return method.survey(ArchiveTrack(entry, method.channels, method.rate_hz), *block)


def _add_surveys(_: None, *surveys: Arrays) -> Arrays:
    first, *rest = surveys
    return {key: sum((survey[key] for survey in rest), first[key]) for key in first}


def _adapt(method: Method, survey: Arrays) -> Arrays:
    return method.adapt(survey)


def _process_block(
    entry: Entry,
    method: Method,
    block: Block,
    adaptation: Arrays,
    carry: Any,
    step: BlockStep,
    *args: Any,
) -> Any:
    track = ArchiveTrack(entry, method.channels, method.rate_hz)
    pieces: Pieces
    pieces, carry = method.extract(track, *block, adaptation, carry)
    result = step(track, block, pieces, *args)
    return (result, carry) if method.sequential else result

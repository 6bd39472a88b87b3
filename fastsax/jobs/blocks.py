"""Splitting a recording into blocks, and the tasks that every job runs on them."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from dask.task_spec import TaskRef

from fastsax.archive.catalog import Entry
from fastsax.archive.rates import resampling_ratio, track_samples
from fastsax.base.formats import Arrays
from fastsax.engine.graph import Failure, Graph, waves
from fastsax.engine.progress import progress_bar
from fastsax.engine.runner import Runner
from fastsax.jobs.measuring import Measuring
from fastsax.jobs.views import View, possible_views
from fastsax.measures.base import Findings
from fastsax.measures.options import ResultOptions
from fastsax.methods.base import Method
from fastsax.methods.pieces import Pieces

Block = tuple[int, int]
BlockStep = Callable[..., Any]
"""Called as `step(track, block, pieces, *args)`; what it returns should be small."""

_CHUNKS_PER_BLOCK = 8
_MAX_BLOCK_VALUES = 1 << 23
# Relaying lets the blocks of a sequential method run side by side, but reads each one twice.
_FEWEST_BLOCKS_TO_RELAY = 4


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


class Passes:
    """The passes over one recording: the early measures, the method's survey, and its own.

    `adaptation` is the training set's; one that belongs to the recording is made here. Without
    `options`, only a method that needs a calibrated signal has any measure run.
    """

    def __init__(
        self,
        graph: Graph,
        entry: Entry,
        method: Method,
        adaptation: Arrays,
        options: ResultOptions | None = None,
    ) -> None:
        self._graph, self._entry, self._method = graph, entry, method
        self._blocks = plan_blocks(entry, method)
        self.measuring = Measuring(entry, method, options or ResultOptions())
        views = possible_views(entry, method, options.place if options else "auto")
        if options is None and not method.one_accelerometer:
            views = [View(method.channels)]
        earlier = self.measuring.has_early_pass(views[0]) + (method.adapted_to == "recording")
        self._passes = 1 + earlier * len(views)
        looked = [self._look_over(replace(view, adaptation=adaptation)) for view in views]
        self.view: Any
        self.early: Any
        """The findings of the early measures, if they had a pass."""
        self.view, self.early = looked[0]
        if len(looked) > 1:
            best = graph.attempt(_most_telling, method, *(view for view, _ in looked))
            self.view, self.early = (
                graph.attempt(_pick, best, *each) for each in zip(*looked, strict=True)
            )

    def map_pieces(self, step: BlockStep, *args: Any) -> list[TaskRef]:
        """One task for each block, which cuts it and hands the pieces straight to `step`."""
        graph, method, view = self._graph, self._method, self.view
        is_relayed = method.sequential and len(self._blocks) >= _FEWEST_BLOCKS_TO_RELAY
        tasks, carry = [], None
        for block in self._blocks:
            where, own = (self._entry, method, block, view), carry
            if is_relayed:
                relayed = graph.attempt(_relay, *where, graph.attempt(_scout, *where), carry)
                own, carry = (graph.attempt(operator.getitem, relayed, half) for half in (0, 1))
            task = graph.attempt(_process_block, *where, own, step, *args, work=self._work(block))
            if method.sequential:
                carry = carry if is_relayed else graph.attempt(operator.getitem, task, 1)
                task = graph.attempt(operator.getitem, task, 0)
            tasks.append(task)
        return tasks

    def map_blocks(self, function: Callable[..., Any], *args: Any) -> list[TaskRef]:
        """One task `function(*args, block)` for each block."""
        return [self._graph.attempt(function, *args, b, work=self._work(b)) for b in self._blocks]

    def _work(self, block: Block) -> float:
        return (block[1] - block[0]) / self._method.rate_hz / self._passes

    def _look_over(self, view: Any) -> tuple[Any, Any]:
        graph, method, early = self._graph, self._method, None
        if self.measuring.has_early_pass(view):
            taken = self.map_blocks(self.measuring.take_early, view)
            early = graph.attempt(self.measuring.conclude_early, view, *taken)
            view = graph.attempt(_corrected, view, early)
        if method.adapted_to == "recording":
            surveys = self.map_blocks(_survey, self._entry, method, view)
            survey = graph.reduce(graph.attempt, _merge_surveys, method, surveys)
            view = graph.attempt(_adapted, view, method, survey)
        return view, early


def map_pieces(
    graph: Graph, entry: Entry, method: Method, adaptation: Any, step: BlockStep, *args: Any
) -> list[TaskRef]:
    return Passes(graph, entry, method, adaptation).map_pieces(step, *args)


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
    return method.adapt(method.merge_surveys(surveys))


def _survey_recording(graph: Graph, entry: Entry, method: Method) -> TaskRef:
    view = possible_views(entry, method)[0]
    parts = [graph.attempt(_survey, entry, method, view, b) for b in plan_blocks(entry, method)]
    return graph.reduce(graph.attempt, _merge_surveys, method, parts)


def _survey(entry: Entry, method: Method, view: View, block: Block) -> Arrays:
    return method.survey(view.track(entry, method), *block)


def _merge_surveys(method: Method, *consecutive: Arrays) -> Arrays:
    return method.merge_surveys(consecutive)


def _corrected(view: View, early: Findings) -> View:
    return replace(view, sensor=view.sensor and replace(view.sensor, correction=early.correction))


def _adapted(view: View, method: Method, survey: Arrays) -> View:
    return replace(view, adaptation=method.adapt(survey))


def _most_telling(method: Method, *views: View) -> int:
    placements = [method.placement(view.adaptation) for view in views]
    merits = [placement.merit if placement else 0 for placement in placements]
    return merits.index(max(merits))


def _pick(index: int, *choices: Any) -> Any:
    return choices[index]


def _scout(entry: Entry, method: Method, block: Block, view: View) -> Any:
    return method.scout(view.track(entry, method), *block, view.adaptation)


def _relay(entry: Entry, method: Method, block: Block, view: View, scouted: Any, carry: Any) -> Any:
    return method.relay(view.track(entry, method), *block, view.adaptation, scouted, carry)


def _process_block(
    entry: Entry, method: Method, block: Block, view: View, carry: Any, step: BlockStep, *args: Any
) -> Any:
    track = view.track(entry, method)
    if view.sensor is not None:
        track.fetch(*block)
    pieces: Pieces
    pieces, carry = method.extract(track, *block, view.adaptation, carry)
    result = step(track, block, pieces, *args)
    return (result, carry) if method.sequential else result

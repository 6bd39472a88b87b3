"""The predict job: blocks become verdicts, and each recording's verdicts become its timeline."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from fastsax.archive.catalog import Entry, read_catalog
from fastsax.base.errors import InputError, log
from fastsax.base.formats import Arrays, to_json
from fastsax.base.names import listing
from fastsax.base.storage import Location, PathLike
from fastsax.engine.failures import nothing_usable, warn_of
from fastsax.engine.graph import Failure, Graph
from fastsax.engine.lock import exclusive
from fastsax.engine.progress import progress_bar
from fastsax.engine.runner import Runner, Scheduler, open_runner
from fastsax.jobs.blocks import Block, map_pieces, recording_waves
from fastsax.jobs.measuring import conclude, measures_of, take, with_findings
from fastsax.jobs.study import check_backend, keep_suitable, too_short, warn_of_short
from fastsax.jobs.tabulate import write_tables
from fastsax.jobs.track import ArchiveTrack
from fastsax.measures.flags import FLAGS
from fastsax.measures.options import ResultOptions
from fastsax.methods.base import Method
from fastsax.methods.learned import LEARNED, describe_learning
from fastsax.methods.model import Model, Trained, load_model, trained_of
from fastsax.methods.pieces import Pieces
from fastsax.methods.verdicts import Verdicts, classify
from fastsax.results import folder as folder_of
from fastsax.results.folder import ResultsFolder
from fastsax.results.public import Results
from fastsax.results.tables import TABLES
from fastsax.results.timeline import Timeline


def predict(
    archive: PathLike,
    model: Model | PathLike,
    results: PathLike,
    *,
    epoch_s: float = ResultOptions.epoch_s,
    non_wear_mg: float = ResultOptions.non_wear_mg,
    non_wear_minutes: float = ResultOptions.non_wear_minutes,
    time_zone: str | None = None,
    force: bool = False,
    backend: str = "numba",
    scheduler: Scheduler = None,
    workers: int | None = None,
) -> Results:
    """Write a timeline for every recording, and the tables.

    Called again, it does only what is still missing. The keywords are the flags of
    `fastsax predict`.
    """
    options = ResultOptions(epoch_s, non_wear_mg, non_wear_minutes, time_zone)
    check_backend(backend)
    location, folder = Location.of(archive), Location.of(results)
    entries, failed = read_catalog(location)
    model = model if isinstance(model, Model) else load_model(model)
    trained, description = trained_of(model), model.to_dict()
    method = trained.bind(backend)
    usable = keep_suitable(entries, model.channels, description["gravity_included"], failed)
    if not usable:
        raise nothing_usable(f"{location}: no recording suits this model", failed)
    warn_of_short(too_short(usable, method), method)
    folder_of.check_destination(folder)
    manifest = folder_of.new_manifest(
        "predict", description["fingerprint"], description, entries, options
    )
    manifest |= {"failed": failed, "files": [*TABLES, LEARNED]}

    with exclusive(folder):
        earlier = folder_of.continuable(folder, manifest, force)
        finished = set(folder_of.finished_recordings(folder, manifest) if earlier else ())
        pending = [entry for entry in usable if entry.id not in finished]
        if pending or not folder_of.is_whole(folder, earlier, manifest):
            with open_runner(scheduler, workers) as runner:
                folder_of.begin(folder, manifest, keep_timelines=earlier is not None)
                _write_timelines(runner, folder, manifest, trained, method, options, pending)
                if not folder_of.finished_recordings(folder, manifest):
                    raise nothing_usable("no recording could be read", failed)
                write_tables(runner, folder, manifest, entries)
            (folder / LEARNED).write(to_json(describe_learning(model)))
            folder_of.write_manifest(folder, manifest | {"complete": True})
    warn_of(failed)
    warn_of_unlike(folder)
    return Results(folder)


def warn_of_unlike(results: PathLike) -> None:
    """Name the recordings whose activities are in doubt."""
    flagged = []
    with suppress(InputError):  # A table that the user has edited is no reason to fail.
        flagged = (
            ResultsFolder(results).frame("quality").select("recording", "flags").drop_nulls().rows()
        )
    for name, flag in FLAGS.items():
        if flag.warns and (ids := [each for each, flags in flagged if name in flags.split()]):
            log.warning(
                "%s: unlike the training data: %s. %s", listing(ids, 10), flag.rule, flag.advice
            )


def _write_timelines(
    runner: Runner,
    folder: Location,
    manifest: dict[str, Any],
    model: Trained,
    method: Method,
    options: ResultOptions,
    entries: Sequence[Entry],
) -> None:
    parameters = runner.share(model.parameters)
    shared = method, model.header["activities"], runner.share(model.profile), options
    with progress_bar("Predicting", sum(entry.duration_s for entry in entries)) as advance:
        for wave in recording_waves(entries, method):
            graph, tasks = Graph(), []
            for entry in wave:
                blocks = map_pieces(
                    graph,
                    entry,
                    method,
                    model.adaptation,
                    _classify_block,
                    method,
                    parameters,
                    options,
                )
                file = folder_of.timeline_file(folder, manifest, entry.id)
                tasks.append(graph.attempt(_finish_recording, file, entry, *shared, *blocks))
            for entry, outcome in zip(wave, runner.compute(graph, tasks, advance), strict=True):
                if isinstance(outcome, Failure):
                    manifest["failed"][entry.id] = outcome.cause
            folder_of.write_manifest(folder, manifest)


def _classify_block(
    track: ArchiveTrack,
    block: Block,
    pieces: Pieces,
    method: Method,
    parameters: Arrays,
    options: ResultOptions,
) -> tuple[Verdicts, list[Any]]:
    measures = measures_of(track.entry, method, options)
    return classify(method, parameters, pieces), take(measures, track, block)


def _finish_recording(
    file: Location,
    entry: Entry,
    method: Method,
    activities: Sequence[str],
    training: Arrays,
    options: ResultOptions,
    *blocks: tuple[Verdicts, list[Any]],
) -> None:
    verdicts = Verdicts.join([verdicts for verdicts, _ in blocks])
    found = conclude(measures_of(entry, method, options), [taken for _, taken in blocks], training)
    timeline = Timeline.build(entry, method, list(activities), verdicts, found.frames.gaps)
    with_findings(timeline, found, options).save(file)

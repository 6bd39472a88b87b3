"""The predict job: blocks become verdicts, and each recording's verdicts become its timeline."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from fastsax._errors import InputError, log
from fastsax._formats import to_json
from fastsax._names import listing
from fastsax._storage import Location, PathLike
from fastsax.archive.catalog import Entry, read_catalog
from fastsax.engine import results as folder_of
from fastsax.engine.blocks import Block, map_pieces, recording_waves
from fastsax.engine.failures import nothing_usable, warn_of
from fastsax.engine.graph import Failure, Graph
from fastsax.engine.learned import LEARNED, describe_learning
from fastsax.engine.lock import exclusive
from fastsax.engine.model import Model, load_model
from fastsax.engine.options import ResultOptions
from fastsax.engine.progress import progress_bar
from fastsax.engine.quality.assess import assessed
from fastsax.engine.quality.flags import FLAGS
from fastsax.engine.quality.survey import Survey, survey_block
from fastsax.engine.results import Results
from fastsax.engine.runner import Runner, Scheduler, open_runner
from fastsax.engine.study import check_backend, keep_suitable, too_short, warn_of_short
from fastsax.engine.tables import TABLES
from fastsax.engine.tabulate import write_tables
from fastsax.engine.timeline import Timeline, Verdicts, classify
from fastsax.engine.track import ArchiveTrack
from fastsax.methods.base import Method
from fastsax.methods.pieces import Arrays, Pieces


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
    method, description = model._bind(backend), model.to_dict()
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
                _write_timelines(runner, folder, manifest, model, method, options, pending)
                if not folder_of.finished_recordings(folder, manifest):
                    raise nothing_usable("no recording could be read", failed)
                write_tables(runner, folder, manifest, entries)
            (folder / LEARNED).write(to_json(describe_learning(model)))
            folder_of.write_manifest(folder, manifest | {"complete": True})
    warn_of(failed)
    done = Results(folder.url)
    warn_of_unlike(done)
    return done


def warn_of_unlike(results: Results) -> None:
    """Name the recordings whose activities are in doubt."""
    flagged = []
    with suppress(InputError):  # A table that the user has edited is no reason to fail.
        flagged = results._frame("quality").select("recording", "flags").drop_nulls().rows()
    for name, flag in FLAGS.items():
        if flag.warns and (ids := [each for each, flags in flagged if name in flags.split()]):
            log.warning(
                "%s: unlike the training data: %s. %s", listing(ids, 10), flag.rule, flag.advice
            )


def _write_timelines(
    runner: Runner,
    folder: Location,
    manifest: dict[str, Any],
    model: Model,
    method: Method,
    options: ResultOptions,
    entries: Sequence[Entry],
) -> None:
    parameters = runner.share(model._parameters)
    shared = method, model.activities, runner.share(model._profile), options
    with progress_bar("Predicting", sum(entry.duration_s for entry in entries)) as advance:
        for wave in recording_waves(entries, method):
            graph, tasks = Graph(), []
            for entry in wave:
                blocks = map_pieces(
                    graph, entry, method, model._calibration, _classify_block, method, parameters
                )
                file = folder_of.timeline_file(folder, manifest, entry.id)
                tasks.append(graph.attempt(_finish_recording, file, entry, *shared, *blocks))
            for entry, outcome in zip(wave, runner.compute(graph, tasks, advance), strict=True):
                if isinstance(outcome, Failure):
                    manifest["failed"][entry.id] = outcome.cause
            folder_of.write_manifest(folder, manifest)


def _classify_block(
    track: ArchiveTrack, block: Block, pieces: Pieces, method: Method, parameters: Arrays
) -> tuple[Verdicts, Survey]:
    return classify(method, parameters, pieces), survey_block(track, block, method.kernels)


def _finish_recording(
    file: Location,
    entry: Entry,
    method: Method,
    activities: Sequence[str],
    training: Arrays,
    options: ResultOptions,
    *blocks: tuple[Verdicts, Survey],
) -> None:
    verdicts = Verdicts.join([verdicts for verdicts, _ in blocks])
    survey = Survey.join([survey for _, survey in blocks])
    timeline = Timeline.build(entry, method, list(activities), verdicts, survey.gaps)
    assessed(timeline, entry, survey, method.channels, training, options).save(file)

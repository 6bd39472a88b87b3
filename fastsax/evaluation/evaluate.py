"""The evaluate job, and the results folder that it can leave."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import polars as pl

from fastsax.archive.catalog import METADATA
from fastsax.base.errors import log
from fastsax.base.formats import digest, from_json, from_stored, to_json
from fastsax.base.storage import Location, PathLike
from fastsax.base.version import __version__
from fastsax.engine.failures import warn_of
from fastsax.engine.lock import exclusive
from fastsax.engine.runner import Scheduler, open_runner
from fastsax.evaluation.schemes import Scheme
from fastsax.evaluation.scores import Evaluation
from fastsax.evaluation.shelf import Shelf
from fastsax.evaluation.validator import Validator
from fastsax.jobs.classes import Merge, Names
from fastsax.jobs.recipes import as_begun, begun_in, warn_of_recipe
from fastsax.jobs.study import Choices
from fastsax.jobs.tabulate import write_tables
from fastsax.jobs.timelines import measure_stored
from fastsax.jobs.train import train_quietly
from fastsax.measures.options import ResultOptions
from fastsax.methods.learned import LEARNED, describe_learning
from fastsax.results import folder as folder_of
from fastsax.results.tables import write_csv
from fastsax.results.tables.columns import SCORE_COLUMNS

EVALUATION = "evaluation.json"
_SHELF = ".unfinished"
_SCORE_TABLES = [f"{name}.csv" for name in SCORE_COLUMNS]


def evaluate(
    archive: PathLike,
    *,
    cv: str = "subject",
    folds: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    force: bool = False,
    method: str | None = None,
    settings: Mapping[str, Any] | None = None,
    activities: Names | None = None,
    channels: Names | None = None,
    merge: Merge | None = None,
    backend: str = "numba",
    scheduler: Scheduler = None,
    workers: int | None = None,
) -> Evaluation:
    """Cross-validate a method. The keywords are the flags of `fastsax evaluate`."""
    study = Choices(method, settings, activities, channels, merge, backend).plan(archive)
    scheme = Scheme(cv, folds, seed, study.recordings)

    reads = [entry.location / METADATA for entry in study.recordings]
    if out is None:
        with _passing_shelf() as shelf, open_runner(scheduler, workers, reads=reads) as runner:
            is_here = runner.task_memory_bytes() is None  # Other machines cannot see the shelf.
            validator = Validator(study, runner, shelf if is_here else Shelf())
            return _announced(validator.run(cv, folds, seed))
    folder, options = Location.of(out), ResultOptions()
    folder_of.check_destination(folder)
    study = as_begun(study, begun_in(folder, force))
    inputs = digest([study.fingerprint(), cv, scheme.folds, seed])
    manifest = folder_of.new_manifest("evaluate", inputs, study.recipe, study.recordings, options)
    manifest["files"] += [LEARNED, EVALUATION, *_SCORE_TABLES]
    with exclusive(folder):
        earlier = folder_of.continuable(folder, manifest, force)
        warn_of_recipe(study, folder)
        if folder_of.is_whole(folder, earlier, manifest | {"failed": study.failed}):
            return _announced(read_evaluation(folder))
        file_of = partial(folder_of.timeline_file, folder, manifest)
        with open_runner(scheduler, workers, reads=reads) as runner:
            if earlier is None:
                (folder / _SHELF).remove()
            folder_of.begin(folder, manifest, keep_timelines=False)
            shelf = Shelf(folder / _SHELF / digest([__version__, inputs]), lasting=True)
            validator = Validator(study, runner, shelf)
            evaluation = validator.run(cv, folds, seed, timeline_file=file_of)
            tested = set(folder_of.finished_recordings(folder, manifest))
            entries = [entry for entry in study.recordings if entry.id in tested]
            options = folder_of.options_of(manifest)
            unmeasured = measure_stored(runner, entries, study.method, file_of, options)
            manifest["failed"] = evaluation.failed | unmeasured
            # No fold's model stands for the others, so the report shows one that saw everyone.
            (folder / LEARNED).write(to_json(describe_learning(train_quietly(study, runner))))
            write_tables(runner, folder, manifest, study.recordings)
        _write_scores(folder, evaluation)
        (folder / _SHELF).remove()
        folder_of.finish(folder, manifest)
    return _announced(evaluation)


@contextmanager
def _passing_shelf() -> Iterator[Shelf]:
    with tempfile.TemporaryDirectory(prefix="fastsax-", ignore_cleanup_errors=True) as folder:
        yield Shelf(Location.of(folder))


def read_evaluation(folder: Location) -> Evaluation:
    file = folder / EVALUATION
    return from_stored(Evaluation, from_json(file.read() or b"", file), file)


def _announced(evaluation: Evaluation) -> Evaluation:
    warn_of(evaluation.failed)
    for caution in evaluation.cautions:
        log.warning("%s", caution)
    return evaluation


def _write_scores(folder: Location, evaluation: Evaluation) -> None:
    names = evaluation.activities
    tables = (
        [{"activity": name, **scores} for name, scores in evaluation.per_class.items()],
        [
            {"activity": truth, "predicted": verdict, "pieces": count}
            for truth, row in zip(names, evaluation.confusion, strict=True)
            for verdict, count in zip(names, row, strict=True)
        ],
        [{"subject": name, **scores} for name, scores in evaluation.per_subject.items()],
        [
            {key: ", ".join(v) if isinstance(v, list) else v for key, v in fold.items()}
            for fold in evaluation.folds
        ],
    )
    for name, rows in zip(_SCORE_TABLES, tables, strict=True):
        frame = pl.DataFrame(rows, infer_schema_length=None)
        write_csv(folder / name, [frame], [*names, *evaluation.per_subject])
    (folder / EVALUATION).write(to_json(evaluation.to_dict()))

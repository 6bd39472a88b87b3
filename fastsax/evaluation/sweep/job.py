"""The sweep job: one evaluation for each setting of a grid and each validation scheme."""

import dataclasses
import logging
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from fastsax.archive.catalog import METADATA, Entry
from fastsax.base.errors import InputError, log
from fastsax.base.formats import digest, from_json, to_json
from fastsax.base.names import listing, split_names
from fastsax.base.storage import Location, PathLike
from fastsax.engine.failures import nothing_usable, warn_of
from fastsax.engine.graph import Failure, Graph
from fastsax.engine.lock import exclusive
from fastsax.engine.progress import progress_bar
from fastsax.engine.runner import Runner, Scheduler, open_runner
from fastsax.evaluation.schemes import Scheme
from fastsax.evaluation.shelf import Shelf
from fastsax.evaluation.sweep.grid import Grid, Point, plan_grid
from fastsax.evaluation.sweep.scores import TABLES, Sweep, Trial, summarize_trials, write_tables
from fastsax.evaluation.validator import Validator
from fastsax.jobs.blocks import plan_blocks
from fastsax.jobs.classes import Merge, Names, read_parts
from fastsax.jobs.recipes import as_begun, begun_in, warn_of_recipe
from fastsax.jobs.study import Choices, Study
from fastsax.jobs.views import possible_views
from fastsax.methods import DEFAULT_METHOD, method_type
from fastsax.results import folder as folder_of
from fastsax.results.folder import TRIALS

PLOTS = ("f1.png", "per_activity.png")

Planner = Callable[[Point], Study]


def sweep(
    archive: PathLike,
    out: PathLike,
    *,
    grid: str | None = None,
    cv: Names = ("subject", "kfold"),
    folds: int | None = None,
    seed: int = 0,
    force: bool = False,
    method: str | None = None,
    settings: Mapping[str, Any] | None = None,
    activities: Names | None = None,
    channels: Names | None = None,
    merge: Merge | None = None,
    backend: str = "numba",
    scheduler: Scheduler = None,
    workers: int | None = None,
) -> Sweep:
    """Cross-validate a grid of settings. The keywords are the flags of `fastsax sweep`.

    A value in `settings` may be a list, or text such as `"fs1,fs3"` or `"0.25:7:0.25"`.
    """
    kind = method_type(method or ("windows" if grid == "thesis" else DEFAULT_METHOD))
    plan = plan_grid(kind, grid, settings or {})
    folder = Location.of(out)
    folder_of.check_destination(folder)
    begun = begun_in(folder, force)
    choices = Choices(kind.name, None, activities, channels, merge, backend)

    def study_of(point: Point) -> Study:
        return as_begun(dataclasses.replace(choices, settings=point.values).plan(archive), begun)

    with _each_warning_once():
        study = _first_study(plan, study_of)
        names = dict.fromkeys(name.lower() for name in split_names(cv))
        schemes = [Scheme(name, folds, seed, study.recordings) for name in names]
        if not schemes:
            raise InputError("the list of validation schemes is empty; name some, or leave it out")
        inputs = digest(
            [study.fingerprint(), plan.values, [(each.name, each.folds) for each in schemes], seed]
        )
        trials = [
            Trial(point, each.name, folds, seed, inputs)
            for point in plan.points
            for each in schemes
        ]
        manifest = folder_of.new_manifest("sweep", inputs, study.recipe, study.recordings) | {
            "grid": plan.values,
            "trials": {trial.name: f"{TRIALS}/{trial.file}" for trial in trials},
            "files": [*TABLES, *PLOTS, TRIALS],
        }
        reads = [entry.location / METADATA for entry in study.recordings]
        with exclusive(folder), open_runner(scheduler, workers, reads=reads) as runner:
            earlier = folder_of.continuable(folder, manifest, force)
            warn_of_recipe(study, folder)
            finished = _finished(folder, trials, study, runner) if earlier else {}
            if earlier is None:
                folder_of.begin(folder, manifest, keep_timelines=False)
            records = dict(finished)
            pending = [trial for trial in trials if trial.name not in finished]
            causes: dict[str, str] = {}
            for trial, record in _run(pending, study_of, runner, causes):
                if earlier is not None:
                    _reopen(folder, manifest)
                    earlier = None
                (folder / TRIALS / trial.file).write(to_json(record))
                records[trial.name] = record
            if not records:
                folder_of.write_manifest(folder, manifest | {"failed": causes})
                raise _nothing_ran(causes)
            result = summarize_trials(
                folder, plan, trials, records, {**study.failed, **causes}, len(finished)
            )
            manifest["failed"] = result.failed
            if not folder_of.is_whole(folder, earlier, manifest):
                _write_outputs(folder, manifest, result)
    _warn_by_cause(result.failed)
    for caution in result.cautions:
        log.warning("%s", caution)
    return result


def _first_study(plan: Grid, study_of: Planner) -> Study:
    """That of any setting which can run: they all have the same recordings."""
    causes = {}
    for point in plan.points:
        try:
            return study_of(point)
        except InputError as error:
            causes[point.name] = str(error)
    raise _nothing_ran(causes)


def _nothing_ran(causes: Mapping[str, str]) -> InputError:
    distinct = set(causes.values())
    if len(distinct) == 1:
        return InputError(distinct.pop())
    return nothing_usable("no setting of the grid can run", causes)


def _finished(
    folder: Location, trials: Sequence[Trial], study: Study, runner: Runner
) -> dict[str, dict[str, Any]]:
    """The stored trials, but for those that left out a recording which has since been repaired."""
    records = {}
    contents = (folder / TRIALS).read_many([trial.file for trial in trials])
    for trial, content in zip(trials, contents, strict=True):
        with suppress(InputError):  # A missing or damaged one is simply run again.
            record = from_json(content or b"", folder / TRIALS / trial.file)
            if record.get("trial") == trial.name:
                records[trial.name] = record
    left_out = {name for record in records.values() for name in record["failed"]}
    suspects, graph = [entry for entry in study.recordings if entry.id in left_out], Graph()
    checks = [graph.attempt(_read_through, entry, study) for entry in suspects]
    repaired = {
        entry.id
        for entry, check in zip(
            suspects, runner.compute(graph, checks, lambda _: None), strict=True
        )
        if not isinstance(check, Failure)
    }
    return {name: each for name, each in records.items() if repaired.isdisjoint(each["failed"])}


def _read_through(entry: Entry, study: Study) -> None:
    read_parts(entry, study.classes, study.method.rate_hz)
    track = possible_views(entry, study.method)[0].track(entry, study.method)
    for block in plan_blocks(entry, study.method):
        track.read(*block)


def _run(
    trials: Sequence[Trial], study_of: Planner, runner: Runner, causes: dict[str, str]
) -> Iterator[tuple[Trial, dict[str, Any]]]:
    """Each trial with its record, or else its cause in `causes`.

    Trials with the same features run in a row, and only theirs are kept on the workers.
    """
    by_cutting = defaultdict(list)
    for trial in trials:
        by_cutting[trial.point.cutting].append(trial)
    with progress_bar("Sweeping", len(trials)) as advance:
        for alike in by_cutting.values():
            validator = None
            for trial in alike:
                started = time.perf_counter()
                try:
                    validator = validator or Validator(study_of(trial.point), runner, Shelf())
                    first = validator.study.method
                    settings = first.settings_type.parse(trial.point.values)
                    method = type(first)(
                        settings, first.channels, first.rate_hz, first.kernels.backend
                    )
                    scores = validator.run(trial.cv, trial.folds, trial.seed, method=method)
                except InputError as error:
                    causes[trial.name] = str(error)
                else:
                    seconds = round(time.perf_counter() - started, 3)
                    yield trial, {"trial": trial.name, "seconds": seconds} | vars(scores)
                advance(1)


def _reopen(folder: Location, manifest: Mapping[str, Any]) -> None:
    """Mark the folder as unfinished, and take away what would look whole. The trials stay."""
    folder_of.write_manifest(folder, manifest)
    for name in (*TABLES, *PLOTS):
        (folder / name).remove()


def _write_outputs(folder: Location, manifest: Mapping[str, Any], result: Sweep) -> None:
    from fastsax.evaluation.sweep.plots import plot_activities, plot_scores

    write_tables(folder, result)
    for name, plot in zip(PLOTS, (plot_scores, plot_activities), strict=True):
        (folder / name).write(plot(result))
    for each in (folder, folder / TRIALS):
        each.remove_partial_files()
    folder_of.write_manifest(folder, {**manifest, "complete": True})


def _warn_by_cause(failed: Mapping[str, str]) -> None:
    """One window that is too long fails with every classifier and scheme."""
    names = defaultdict(list)
    for name, cause in failed.items():
        names[cause].append(name)
    warn_of({listing(alike, 1): cause for cause, alike in names.items()})


@contextmanager
def _each_warning_once() -> Iterator[None]:
    """Many settings would repeat the same one."""
    seen = set()

    def is_new(record: logging.LogRecord) -> bool:
        repeated = record.getMessage() in seen
        seen.add(record.getMessage())
        return not repeated

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)

"""The predict job: a timeline for each recording that has none yet, and the tables."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

from fastsax.archive.catalog import METADATA, check_archive, read_catalog
from fastsax.base.errors import InputError, log
from fastsax.base.formats import to_json
from fastsax.base.names import listing
from fastsax.base.storage import Location, PathLike
from fastsax.engine.failures import nothing_usable, warn_of
from fastsax.engine.lock import exclusive
from fastsax.engine.runner import Scheduler, open_runner
from fastsax.jobs.study import check_backend, keep_suitable, too_short, warn_of_short
from fastsax.jobs.tabulate import write_tables
from fastsax.jobs.timelines import write_timelines
from fastsax.measures.flags import FLAGS
from fastsax.measures.options import ResultOptions
from fastsax.methods.base import Request
from fastsax.methods.learned import LEARNED, describe_learning
from fastsax.methods.model import Model, load_model, trained_of
from fastsax.results import folder as folder_of
from fastsax.results.folder import ResultsFolder
from fastsax.results.public import Results


def predict(
    archive: PathLike,
    model: Model | PathLike,
    results: PathLike,
    *,
    place: str = ResultOptions.place,
    epoch_s: float = ResultOptions.epoch_s,
    non_wear_rule: str = ResultOptions.non_wear_rule,
    non_wear_mg: float = ResultOptions.non_wear_mg,
    non_wear_minutes: float = ResultOptions.non_wear_minutes,
    valid_hours: float = ResultOptions.valid_hours,
    valid_days: float = ResultOptions.valid_days,
    intensity_mg: str | Sequence[float] = ResultOptions.intensity_mg,
    calibration: bool = ResultOptions.calibration,
    unknown: float | None = None,
    time_zone: str | None = None,
    force: bool = False,
    backend: str = "numba",
    scheduler: Scheduler = None,
    workers: int | None = None,
) -> Results:
    """Write a timeline for every recording, and the tables.

    `model` is a `Model`, its file, or `"ready"`. Called again, it does only what is still
    missing. The keywords are the flags of `fastsax predict`.
    """
    options = ResultOptions(
        place=place,
        epoch_s=epoch_s,
        non_wear_rule=non_wear_rule,
        non_wear_mg=non_wear_mg,
        non_wear_minutes=non_wear_minutes,
        valid_hours=valid_hours,
        valid_days=valid_days,
        intensity_mg=intensity_mg,
        calibration=calibration,
        unknown=unknown,
        time_zone=time_zone,
    )
    check_archive(Location.of(archive))
    prediction = Prediction(model, options, backend)
    return prediction.write(archive, results, force=force, scheduler=scheduler, workers=workers)


class Prediction:
    """A model with its options, checked before any work begins."""

    def __init__(self, model: Model | PathLike, options: ResultOptions, backend: str) -> None:
        check_backend(backend)
        self._model = model if isinstance(model, Model) else load_model(model)
        self._trained, self._options = trained_of(self._model), options
        request = Request(options.place, options.unknown)
        self._method = self._trained.bind(backend).applied(self._trained.parameters, request)
        if options.unknown and folder_of.UNKNOWN_ACTIVITY in self._model.activities:
            raise InputError(
                f"the model has an activity named {folder_of.UNKNOWN_ACTIVITY!r}; leave out "
                "--unknown, or rename it in training with --merge"
            )

    def write(
        self,
        archive: PathLike,
        results: PathLike,
        *,
        force: bool,
        scheduler: Scheduler,
        workers: int | None,
        unread: Mapping[str, str] | None = None,
    ) -> Results:
        """`unread` has the cause for each input that did not reach the archive."""
        location, folder = Location.of(archive), Location.of(results)
        entries, damaged = read_catalog(location)
        method, description, failed = self._method, self._model.to_dict(), dict(damaged)
        gravity, is_free = description["gravity_included"], method.one_accelerometer
        usable = keep_suitable(entries, method.channels, gravity, failed, any_sensor=is_free)
        if not usable:
            raise nothing_usable(f"{location}: no recording suits this model", failed)
        warn_of_short(too_short(usable, method), method)
        folder_of.check_destination(folder)
        inputs = description["fingerprint"]
        manifest = folder_of.new_manifest("predict", inputs, description, entries, self._options)
        manifest["failed"], manifest["files"] = failed, [*manifest["files"], LEARNED]
        if unread:
            manifest["unread"] = dict(unread)

        with exclusive(folder):
            earlier = folder_of.continuable(folder, manifest, force, entries)
            finished = set(folder_of.finished_recordings(folder, manifest) if earlier else ())
            pending = [entry for entry in usable if entry.id not in finished]
            if pending or not folder_of.is_whole(folder, earlier, manifest):
                reads = [entry.location / METADATA for entry in usable]
                with open_runner(scheduler, workers, reads=reads) as runner:
                    folder_of.begin(folder, manifest, keep_timelines=earlier is not None)
                    for causes in write_timelines(
                        *(
                            runner,
                            pending,
                            self._trained,
                            method,
                            folder_of.activities_of(manifest),
                        ),
                        *(
                            partial(folder_of.timeline_file, folder, manifest),
                            folder_of.options_of(manifest),
                        ),
                    ):
                        if causes:
                            failed |= causes
                            folder_of.write_manifest(folder, manifest)
                    if not folder_of.finished_recordings(folder, manifest):
                        raise nothing_usable("no recording could be read", failed)
                    write_tables(runner, folder, manifest, entries)
                (folder / LEARNED).write(to_json(describe_learning(self._model)))
                folder_of.finish(folder, manifest)
        warn_of(failed)
        _warn_of_unlike(folder)
        return Results(folder)


def _warn_of_unlike(results: PathLike) -> None:
    """Name the recordings whose activities are in doubt."""
    flagged = []
    with suppress(InputError):  # A table that the user has edited is no reason to fail.
        quality = ResultsFolder(results).frame("quality")
        flagged = quality.select("recording", "flags").drop_nulls().rows()
    for name, flag in FLAGS.items():
        if flag.warns and (ids := [each for each, flags in flagged if name in flags.split()]):
            log.warning(
                "%s: unlike the training data: %s. %s", listing(ids, 10), flag.rule, flag.advice
            )

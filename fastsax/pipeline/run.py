"""The run job: `ingest`, `predict` and `report`, into one folder and on one set of workers."""

from dataclasses import dataclass, fields
from typing import Any

from fastsax.base.errors import InputError
from fastsax.base.storage import Location, PathLike
from fastsax.engine.runner import Scheduler, one_cluster
from fastsax.jobs.ingest import Ingested, ingest
from fastsax.jobs.predict import Prediction
from fastsax.measures.options import ResultOptions
from fastsax.methods.model import Model
from fastsax.report.page import write_report
from fastsax.results.folder import check_destination
from fastsax.results.public import Results

ARCHIVE, RESULTS, REPORT = "archive.zarr", "results", "report.html"

_RESULT_KEYWORDS = {field.name for field in fields(ResultOptions)} - {"results_format"}


@dataclass(frozen=True)
class Ran:
    ingested: Ingested
    results: Results
    report: str


def run(
    sources: Any,
    out: PathLike,
    *,
    place: str = "auto",
    model: Model | PathLike = "ready",
    force: bool = False,
    backend: str = "numba",
    scheduler: Scheduler = None,
    workers: int | None = None,
    **options: Any,
) -> Results:
    """From device files to tables and a report, with no labels.

    `out` gets `archive.zarr`, `results/` and `report.html`. `options` are the keywords of `ingest`
    and `predict`. Called again, it takes in new files and does only what is still missing. One
    unreadable file does not stop it: look at `failed` on what it returns.
    """
    options |= {"force": force, "backend": backend, "scheduler": scheduler, "workers": workers}
    return run_all(sources, out, place=place, model=model, **options).results


def run_all(
    sources: Any,
    out: PathLike,
    *,
    model: Model | PathLike = "ready",
    force: bool = False,
    backend: str = "numba",
    scheduler: Scheduler = None,
    workers: int | None = None,
    **options: Any,
) -> Ran:
    folder = Location.of(out)
    if "dry_run" in options:
        raise InputError("run has no dry run; use that of `ingest`")
    # Whatever can be refused is refused before hours of reading.
    chosen = ResultOptions(**{name: options[name] for name in _RESULT_KEYWORDS & set(options)})
    prediction = Prediction(model, chosen, backend)
    _check_destination(folder)
    reading = {k: v for k, v in options.items() if k not in _RESULT_KEYWORDS or k == "time_zone"}
    with one_cluster(scheduler, workers) as scheduling:
        ingested = ingest(sources, folder / ARCHIVE, force=force, **scheduling, **reading)
        results = prediction.write(
            ingested, folder / RESULTS, force=force, unread=ingested.failed, **scheduling
        )
    return Ran(ingested, results, write_report(results, folder / REPORT, force=True).path)


def _check_destination(folder: Location) -> None:
    if folder.is_file():
        raise InputError(f"{folder}: this is a file; name the sources first, and then a folder")
    names = [name for name in folder.names() if not name.startswith(".")]
    if names and ARCHIVE not in names:
        raise InputError(
            f"{folder}: holds other files, and no earlier run; name the sources first, and then "
            "a new or empty folder"
        )
    check_destination(folder / RESULTS)

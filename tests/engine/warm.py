"""Imported once by the process that the tests' commands and workers are forked from.

It must start no thread, since a fork has only the calling one: so no Polars, and no tables.
"""

import tempfile

import distributed.cli.dask_scheduler
import distributed.cli.dask_worker
import distributed.http.scheduler.info  # noqa: F401

import fastsax
import fastsax.engine.remote
import fastsax.evaluation.evaluate
import fastsax.jobs.predict
from fastsax.readers.synthetic import synthetic_sources

with tempfile.TemporaryDirectory() as folder:
    fastsax.ingest(synthetic_sources(subjects=2, duration_s=60), folder, scheduler="sync")
    fastsax.evaluate(folder, method="icons", scheduler="sync")

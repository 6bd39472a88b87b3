"""Imported once by the process that the tests' commands and workers are forked from.

It must start no thread, since a fork has only the calling one: so no Polars, and no tables.
"""

import tempfile
from contextlib import suppress
from unittest import mock

import distributed.cli.dask_scheduler
import distributed.cli.dask_worker
import distributed.http.scheduler.info  # noqa: F401

import fastsax
import fastsax.engine.remote
import fastsax.evaluation.evaluate
from fastsax.readers.synthetic import synthetic_sources

with tempfile.TemporaryDirectory() as folder:
    archive = fastsax.ingest(synthetic_sources(duration_s=80), f"{folder}/a", scheduler="sync")
    model = fastsax.train(archive, method="icons", scheduler="sync")
    with mock.patch("fastsax.jobs.predict.write_tables", side_effect=EOFError), suppress(EOFError):
        fastsax.predict(archive, model, f"{folder}/results", scheduler="sync")

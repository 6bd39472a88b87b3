"""Workers as SLURM jobs, through dask-jobqueue. Jobs that end are replaced while work gets done."""

import math
import os
import shutil
import subprocess
import time
from contextlib import ExitStack
from typing import Any

import dask.config
from dask_jobqueue import SLURMCluster

from fastsax.base.errors import RunError, log

ASK_EVERY_S = 20.0
"""SLURM is asked about the jobs at most this often, and only while workers are missing."""
_GIGABYTES_PER_CORE = 4
_SPARE_JOBS = 2
_SETTINGS = "jobqueue.slurm in Dask's configuration"


def start_jobs(stack: ExitStack, workers: int, environment: dict[str, int]) -> "Jobs":
    """Other people's jobs can reach the scheduler, so it gets certificates of its own."""
    if not shutil.which("sbatch"):
        raise RunError("scheduler slurm: sbatch was not found; run this on a SLURM login node")
    settings = {key.replace("_", "-"): value for key, value in _settings().items() if value}
    cores = settings.get("cores", 1)
    try:
        jobs = Jobs(
            cores=cores,
            processes=settings.get("processes", cores),
            memory=settings.get("memory", f"{cores * _GIGABYTES_PER_CORE}GB"),
            job_script_prologue=[
                *(f"export {name}={value}" for name, value in environment.items()),
                *settings.get("job-script-prologue", ()),
            ],
            scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"}
            | settings.get("scheduler-options", {}),
            security=True,
            shared_temp_directory=settings.get("shared-temp-directory", os.getcwd()),
        )
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise RunError(f"scheduler slurm: {_one_line(error)}; check {_SETTINGS}") from error
    for part in ("ca_file", "cert", "key"):  # Closing removes the file, before Ctrl-C exits.
        stack.callback(getattr(jobs, f"_job_{part}").close)
    stack.callback(jobs.close)
    jobs.keep_up(math.ceil(workers / settings.get("processes", cores)), workers)
    return jobs


class Jobs(SLURMCluster):
    def keep_up(self, jobs: int, workers: int) -> None:
        self._wanted_jobs, self._wanted_workers = jobs, workers
        self._ended_in_vain, self._asked = 0, time.monotonic()
        self._reasons_told = {"None"}
        self._replace([])

    def tend(self, has_progressed: bool) -> None:
        """The runner calls this while it waits, and says whether it has had a result since."""
        if has_progressed:
            self._ended_in_vain = 0
        is_short = len(self.scheduler.workers) < self._wanted_workers
        if not is_short or time.monotonic() < self._asked + ASK_EVERY_S:
            return
        self._asked = time.monotonic()
        ids = {name: job.job_id for name, job in self.workers.copy().items()}
        listed = subprocess.run(
            ["squeue", "--noheader", "--format=%A %r", f"--user={os.getuid()}"],
            capture_output=True,
            text=True,
        )
        if listed.returncode:  # A busy controller is no reason to stop.
            return
        reasons = dict(line.partition(" ")[::2] for line in listed.stdout.splitlines())
        for reason in {reasons.get(each, "None") for each in ids.values()} - self._reasons_told:
            log.warning("SLURM keeps a job waiting; its reason: %s", reason)
            self._reasons_told.add(reason)
        # Dask itself drops a job whose only worker has been gone for a while.
        ended = [name for name in self.worker_spec if ids.get(name) not in reasons]
        self._ended_in_vain += len(ended)
        if self._ended_in_vain >= self._wanted_jobs + _SPARE_JOBS:
            raise RunError(
                f"{self._ended_in_vain} SLURM jobs have ended without a result; see "
                f"their logs in {_settings().get('log-directory') or os.getcwd()}, and check the "
                f"walltime, memory and interface under {_SETTINGS}"
            )
        self._replace(ended)

    def _replace(self, ended: list[str]) -> None:
        async def submit() -> None:
            for name in ended:
                del self.worker_spec[name]
                self.workers.pop(name, None)
            while len(self.worker_spec) < self._wanted_jobs:
                self._i += 1  # A name is never used twice.
                self.worker_spec.update(self.new_worker_spec())
            await self

        try:
            self.sync(submit)
        except RuntimeError as error:
            self._created.clear()  # Or closing fails, on a job that never started.
            reason = _one_line(str(error).rpartition("stderr:")[2])
            raise RunError(f"SLURM refused a job ({reason}); check {_SETTINGS}") from error


def _settings() -> dict[str, Any]:
    return dask.config.get("jobqueue.slurm")


def _one_line(text: object) -> str:
    return " ".join(str(text).split())

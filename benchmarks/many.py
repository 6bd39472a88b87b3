"""Whether any job grows faster than the number of recordings.

    python benchmarks/many.py FOLDER 1000 10000 [--s3] [--profile]

Each recording is a CSV file of 20 seconds. `--s3` puts archive and results on a mock that runs in
a process of its own, and needs the `test-slow` extra. Times are this process's CPU.
"""

import argparse
import cProfile
import logging
import os
import resource
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, nullcontext
from pathlib import Path

import numpy as np

import fastsax
from fastsax.readers.synthetic import synthetic_sources
from fastsax.report.page import write_report

RATE_HZ = 50
DURATION_S = 20


def write_files(folder, count):
    folder.mkdir(parents=True)
    [source] = synthetic_sources(subjects=1, duration_s=DURATION_S, bout_s=DURATION_S / 2)
    signal = np.hstack([stretch.signal[:3] for stretch in source.read()])
    rows = [f"{x:.4f},{y:.4f},{z:.4f}\n" for x, y, z in signal.T]
    for number in range(count):
        first = f"{number / 1e6},0,1\n"  # No two are the same recording.
        (folder / f"p{number}.csv").write_text("".join(["acc_x,acc_y,acc_z\n", first, *rows]))
    return folder


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def mock_bucket():
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        del os.environ[name]
    os.environ.update(
        AWS_ENDPOINT_URL=f"http://127.0.0.1:{port}",
        AWS_ACCESS_KEY_ID="fake",
        AWS_SECRET_ACCESS_KEY="fake",
        AWS_DEFAULT_REGION="us-east-1",
        AWS_EC2_METADATA_DISABLED="true",
        AWS_CONFIG_FILE=os.devnull,
        AWS_SHARED_CREDENTIALS_FILE=os.devnull,
        NO_PROXY="127.0.0.1",
    )
    import s3fs

    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None and not is_listening(port):
                time.sleep(0.1)
            s3fs.S3FileSystem().mkdir("study")
            yield "s3://study"
        finally:
            server.kill()


def jobs(files, model, out):
    archive, results, one = f"{out}/archive", f"{out}/results", {"scheduler": "sync"}
    return {
        "ingest": lambda: fastsax.ingest(files, archive, rate=RATE_HZ, **one),
        "predict": lambda: fastsax.predict(archive, model, results, **one),
        "report": lambda: write_report(results, f"{out}/report.html"),
        "ingest again": lambda: fastsax.ingest(files, archive, rate=RATE_HZ, **one),
        "predict again": lambda: fastsax.predict(archive, model, results, **one),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("counts", type=int, nargs="+")
    parser.add_argument("--s3", action="store_true")
    parser.add_argument("--profile", action="store_true", help="leave .prof files in the folder")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    training = fastsax.ingest(synthetic_sources(), given.folder / "training")
    model = fastsax.train(training, method="icons", channels="acc_*")
    print("recordings", "job", "CPU ms each", "peak MB so far", sep="\t")
    with mock_bucket() if given.s3 else nullcontext(given.folder) as root:
        for count in (2, *given.counts):  # The first loads the code.
            files = write_files(given.folder / f"files{count}", count)
            for name, job in jobs(files, model, f"{root}/{count}").items():
                started = time.process_time()
                with cProfile.Profile() if given.profile else nullcontext() as profile:
                    job()
                each_ms = 1000 * (time.process_time() - started) / count
                if profile:
                    profile.dump_stats(given.folder / f"{name} {count}.prof")
                peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
                if count > 2:
                    print(count, name, f"{each_ms:.2f}", peak_mb, sep="\t", flush=True)


if __name__ == "__main__":
    main()

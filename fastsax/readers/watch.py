"""The demo's data: shoulder exercises on a smartwatch (Burns et al., arXiv 1802.01489)."""

import hashlib
import importlib.util
import io
from functools import partial
from pathlib import Path

import numpy as np

from fastsax.base.errors import InputError
from fastsax.base.recording import Header, Reading, Source, axes, one_activity

SHA256 = "eb122f23cdf06ef6bd6c6c5312958ec5cf9d038e2e6d457b8081662c75a42537"
ACTIVITIES = {
    "PEN": "pendulum",
    "ABD": "abduction",
    "FEL": "forward_elevation",
    "IR": "internal_rotation",
    "ER": "external_rotation",
    "TRAP": "trapezius_extension",
    "ROW": "upright_row",
}
_CURE = 'run `pip install ".[demo]"` in the fastsax checkout, or `pip install seglearn==1.2.5`'


def watch_sources() -> list[Source]:
    """The 140 recordings. Each carries its own samples, so the file is opened only once."""
    path = _locate()
    pickled = path.read_bytes()
    if hashlib.sha256(pickled).hexdigest() != SHA256:
        raise InputError(
            f"{path}: not the file that seglearn 1.2.5 ships, so it stays shut; {_CURE}"
        )
    data = np.load(io.BytesIO(pickled), allow_pickle=True).item()
    sources = []
    for samples, code, subject, side in zip(
        data["X"], data["y"], data["subject"], data["side"], strict=True
    ):
        activity = ACTIVITIES[data["y_labels"][code]]
        name = f"s{subject:02}_{activity}_side{side:.0f}"
        read = partial(_read, samples.T.astype(np.float32), activity)
        sources.append(Source(name, str(subject), "watch", (), read, {"sha256": SHA256}))
    return sorted(sources, key=lambda source: source.name)


def _locate() -> Path:
    package = importlib.util.find_spec("seglearn")
    for folder in (package and package.submodule_search_locations) or ():
        if (path := Path(folder, "data", "watch_dataset.npy")).is_file():
            return path
    raise InputError(f"the demo's recordings come with the seglearn package; {_CURE}")


def _read(signal: np.ndarray, activity: str) -> Reading:
    yield one_activity(signal)  # already in g and rad/s
    return Header(50.0, axes("acc", "gyro"), True, (activity,))

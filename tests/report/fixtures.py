import numpy as np
import pytest

import fastsax
from fastsax.readers.synthetic import ACTIVITIES
from tests.helpers import array_source, synthetic_arrays
from tests.results.builders import RATE_HZ, missing, moving, still

# In the order of ACTIVITIES.
NAMES = ("<b>x</b>", "=1+1", "坐る", "_marché $a$")
SUBJECTS = ('"><img src=x onerror=alert(1)>', "=1+1", "Zoë مشي")


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """A folder with an evaluation and results, whose subjects and activities have awkward names."""
    folder = tmp_path_factory.mktemp("study")
    assert len(NAMES) == len(ACTIVITIES)
    labelled = [
        array_source(f"r{n}", *arrays, subject=SUBJECTS[n], rate_hz=RATE_HZ, activities=NAMES)
        for n, arrays in enumerate(synthetic_arrays(rate_hz=RATE_HZ, bout_s=40, duration_s=320))
    ]
    fastsax.ingest(labelled, folder / "labelled")
    fastsax.evaluate(folder / "labelled", method="icons", out=folder / "evaluation")

    night = np.hstack([moving(60), still(120), missing(60), moving(120)])
    clock = {"start_time": "2024-10-26T22:00:00", "time_zone": "Europe/Berlin"}
    worn = [
        array_source("night", night, subject=SUBJECTS[0], rate_hz=RATE_HZ, **clock),
        array_source("short", moving(10), subject=SUBJECTS[1], rate_hz=RATE_HZ),
        array_source("flipped", -moving(10), subject=SUBJECTS[1], rate_hz=RATE_HZ),
        array_source("empty", missing(1), subject=SUBJECTS[2], rate_hz=RATE_HZ),
        array_source("no_gyro", moving(1)[:3], rate_hz=RATE_HZ),
    ]
    fastsax.ingest(worn, folder / "worn")
    model = fastsax.train(folder / "labelled", method="icons")
    fastsax.predict(folder / "worn", model, folder / "results")
    return folder

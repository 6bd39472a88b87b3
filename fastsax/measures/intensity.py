"""ENMO in epochs of 5 s, and the time at each intensity."""

from collections.abc import Sequence

import numpy as np

from fastsax.base.columns import Column, seconds
from fastsax.base.runs import NONE, Runs
from fastsax.measures.base import Course, Findings, Measure, Signal
from fastsax.measures.cells import EPOCH_S, Cells
from fastsax.measures.options import ResultOptions

LEVELS = ("light", "moderate", "vigorous")

_BATCH_SAMPLES = 1 << 16
_ENMO = {
    "enmo_mg": Column(
        "number", "ENMO: the mean over worn time of how far acceleration is above 1 g.", "mg", 2
    )
}
_TIMES = {
    "light_s": seconds("Worn 5 s epochs with ENMO from the first cut point to below the second."),
    "moderate_s": seconds("Those from the second cut point to below the third."),
    "vigorous_s": seconds("Those from the third cut point up."),
}


class Intensity(Measure):
    since, columns = 2, {"epochs": _ENMO, "days": _ENMO | _TIMES}

    @property
    def applies(self) -> bool:
        return self.setup.accelerometer is not None

    def take(self, signal: Signal, start: int, stop: int) -> np.ndarray:
        edges = Cells.of(self.setup, EPOCH_S).edges(start, stop)
        enmo_mg = np.empty(len(edges) - 1, np.float32)
        # A few epochs at a time, so that the corrected samples stay in the processor's cache.
        batch = max(int(_BATCH_SAMPLES / (EPOCH_S * self.entry.rate_hz)), 1)
        for first in range(0, len(enmo_mg), batch):
            own = edges[first : first + batch + 1]
            axes = signal.acceleration(int(own[0]), int(own[-1]))
            enmo_mg[first : first + batch] = 1000 * self.kernels.wearing.mean_enmo(
                *axes, own - own[0]
            )
        return enmo_mg

    def join(self, consecutive: Sequence[np.ndarray]) -> np.ndarray:
        return np.concatenate(consecutive)

    def conclude(self, whole: np.ndarray, found: Findings) -> None:
        edges = Cells.of(self.setup, EPOCH_S).edges()
        found.courses["enmo_mg"] = Course(edges, whole)
        level = sum((whole >= mg).astype(np.int8) for mg in np.array(self.options.intensity_mg))
        for number, name in enumerate(LEVELS, 1):
            found.courses[f"{name}_s"] = Course.of(
                Runs.of(edges, np.where(level == number, np.int8(0), np.int8(NONE)))
            )
        is_default = self.options.intensity_mg == ResultOptions.intensity_mg
        if is_default and found.place not in ("wrist", None):
            found.notes.append(
                f"the cut points of intensity are for adults' wrists, not the {found.place}"
            )

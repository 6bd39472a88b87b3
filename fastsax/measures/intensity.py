"""ENMO in epochs of 5 s, and the time at each intensity."""

from collections.abc import Sequence

import numpy as np

from fastsax.base.columns import Column, seconds
from fastsax.base.runs import NONE, Runs
from fastsax.measures.base import Course, Findings, Measure, Signal
from fastsax.measures.cells import EPOCH_S, Cells
from fastsax.measures.options import ResultOptions

LEVELS = ("light", "moderate", "vigorous")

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
        axes = signal.acceleration(int(edges[0]), int(edges[-1]))
        return (1000 * self.kernels.wearing.mean_enmo(*axes, edges - edges[0])).astype(np.float32)

    def join(self, consecutive: Sequence[np.ndarray]) -> np.ndarray:
        return np.concatenate(consecutive)

    def conclude(self, whole: np.ndarray, found: Findings) -> None:
        edges = Cells.of(self.setup, EPOCH_S).edges()
        found.courses["enmo_mg"] = Course(edges, whole)
        level = np.digitize(np.nan_to_num(whole), np.array(self.options.intensity_mg))
        for number, name in enumerate(LEVELS, 1):
            found.courses[f"{name}_s"] = Course.of(
                Runs.of(edges, np.where(level == number, 0, NONE))
            )
        is_default = self.options.intensity_mg == ResultOptions.intensity_mg
        if is_default and found.place not in ("wrist", None):
            found.notes.append(
                f"the cut points of intensity are for adults' wrists, not the {found.place}"
            )

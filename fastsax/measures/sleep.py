"""Each night's window and the sleep in it, from the arm's angle (van Hees et al. 2015, 2018)."""

from collections.abc import Sequence

import numpy as np

from fastsax.base.columns import Column, seconds, share
from fastsax.base.runs import NONE, Runs
from fastsax.measures.base import Course, Findings, Measure, Signal
from fastsax.measures.cells import EPOCH_S, Cells
from fastsax.measures.nights import Arm, Night, find_nights

_ANGLE_HZ = 10
_MEDIAN_S = 5
_MOST_UNWORN_S = 8 * 3600

_SLEEP = {"sleep_s": seconds("Estimated sleep: worn time that is inactive in a night's window.")}
_INACTIVE = {
    "inactive_s": seconds(
        "Worn time, by day or night, in spells of over 5 minutes in which the arm does not turn."
    )
}
_NIGHTS = _SLEEP | {
    "efficiency": share("sleep_s over the time from onset to wake."),
    "awakenings": Column("integer", "Spells of movement between onset and wake."),
    "worn_s": seconds("Worn time from the noon before to the noon after."),
    "valid": Column(
        "boolean",
        "Whether sleep was found, and at most 8 hours from noon to noon were non-wear, gap or "
        "outside the recording.",
    ),
}


class Sleep(Measure):
    since, columns = 2, {"epochs": _SLEEP | _INACTIVE, "nights": _NIGHTS}

    @property
    def applies(self) -> bool:
        return self.setup.accelerometer is not None

    def take(self, signal: Signal, start: int, stop: int) -> np.ndarray:
        """The angle of each epoch. As in GGIR, the median is of 51 samples at about 10 Hz."""
        if self.options.place not in ("auto", "wrist"):
            return np.empty(0)
        every = max(int(self.entry.rate_hz / _ANGLE_HZ), 1)
        half = round(_MEDIAN_S * min(self.entry.rate_hz, _ANGLE_HZ)) // 2
        edges = -(-Cells.of(self.setup, EPOCH_S).edges(start, stop) // every)
        if edges[0] == edges[-1]:
            return np.full(len(edges) - 1, np.nan, np.float32)
        first, last = int(edges[0]) - half, int(edges[-1]) + half
        inside = max(first, 0) * every, min(last * every, self.entry.samples)
        medians = []
        for axis in signal.acceleration(*inside, every):
            before = max(-first, 0)
            axis = np.pad(axis, (before, last - first - before - len(axis)), constant_values=np.nan)
            # Missing samples go to both ends in turn, which leaves the median among the others.
            missing = np.flatnonzero(np.isnan(axis))
            axis[missing] = np.where((missing + first) % 2, np.inf, -np.inf)
            medians.append(self.kernels.wearing.running_median(axis, 2 * half + 1))
        return self.kernels.wearing.mean_angles(*medians, edges - edges[0]).astype(np.float32)

    def join(self, consecutive: Sequence[np.ndarray]) -> np.ndarray:
        return np.concatenate(consecutive)

    def conclude(self, whole: np.ndarray, found: Findings) -> None:
        if found.place not in ("wrist", None):
            found.notes.append(f"sleep is estimated at the wrist alone, not at the {found.place}")
            return
        edges, samples = Cells.of(self.setup, EPOCH_S).edges(), self.entry.samples
        worn = 2 * found.unworn.labelled_between(edges) < np.diff(edges)
        arm = Arm(edges, whole, worn & ~np.isnan(whole), self.kernels)
        found.courses["inactive_s"] = Course.of(arm.inactivity)
        nights = find_nights(arm, self.setup.calendar.noons_s, self.entry.rate_hz)
        if not nights:
            return
        slept = [night for night in nights if night.wake > night.onset]
        onsets, wakes = (
            np.array([getattr(n, end) for n in slept], int) for end in ("onset", "wake")
        )
        window = Runs.from_spans(onsets, wakes, 0, samples)
        asleep = _both(window, arm.inactivity, found.unworn.relabelled(NONE, 0))
        found.courses |= {"sleep_window_s": Course.of(window), "sleep_s": Course.of(asleep)}
        rows = [self._row(night, asleep, found.unworn) for night in nights]
        found.nights = {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def _row(self, night: Night, asleep: Runs, unworn: Runs) -> dict[str, float]:
        rate_hz, noons = self.entry.rate_hz, np.array([night.start, night.stop])
        recorded = noons.clip(0, self.entry.samples)
        worn = float(np.diff(recorded)[0] - unworn.labelled_between(recorded)[0])
        row = {"day": night.day, "worn_s": worn / rate_hz, "valid": False}
        if night.wake == night.onset:
            return row | dict.fromkeys(
                ("onset", "wake", "sleep_s", "efficiency", "awakenings"), np.nan
            )
        starts, stops = asleep.spans
        inside = (starts >= night.onset) & (starts < night.wake)
        breaks = np.column_stack([stops[inside][:-1], starts[inside][1:]]).ravel()
        awake = (np.diff(breaks) - unworn.labelled_between(breaks))[::2]
        sleep = float(asleep.labelled_between(np.array([night.onset, night.wake]))[0])
        return row | {
            "onset": night.onset,
            "wake": night.wake,
            "sleep_s": sleep / rate_hz,
            "efficiency": sleep / (night.wake - night.onset),
            "awakenings": int((awake > 0.5).sum()),
            "valid": night.stop - night.start - worn <= _MOST_UNWORN_S * rate_hz,
        }


def _both(*several: Runs) -> Runs:
    edges = np.unique(np.concatenate([runs.edges for runs in several]))
    everywhere = np.all([runs.at(edges[:-1]) != NONE for runs in several], axis=0)
    return Runs.of(edges, np.where(everywhere, 0, NONE))

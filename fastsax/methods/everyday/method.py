"""The steps of the everyday method."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Literal

import numpy as np

from fastsax.base.channels import PLACES
from fastsax.base.formats import Arrays, read_bundle
from fastsax.base.runs import NONE, Runs
from fastsax.base.storage import Location
from fastsax.methods.base import Method, Placement, Request
from fastsax.methods.everyday import scout
from fastsax.methods.everyday.features import NAMES, REACH, STEP, WIDTHS, describe
from fastsax.methods.everyday.network import Network, chances_of, fit_network
from fastsax.methods.everyday.ready import ANYWHERE, READY_FILE
from fastsax.methods.everyday.upright import NO_UPRIGHT, find_upright
from fastsax.methods.pieces import Examples, Pieces, Track
from fastsax.methods.sampling import lots, sampled
from fastsax.methods.settings import Settings, setting, to_samples
from fastsax.methods.smoothing import reclassified, timeline
from fastsax_kernels.rules.everyday import RATE_HZ, WINDOW

OWN = "own"
"""The network of a user's model. The ready model has one of `_NETWORKS` for each place instead."""
MOVEMENTS = "movements"
"""The ready model's activities that are no posture."""
_MOVEMENT_S = 24
_NETWORKS = (*PLACES, ANYWHERE)
_MOST_EXAMPLES_OF_A_PART = 20_000
_BATCH_WINDOWS = 1 << 10


@dataclass(frozen=True)
class EverydaySettings(Settings):
    features: Literal["window", "nearby", "upright"] = setting(
        "upright", "window: its own statistics; nearby: also those around it; upright: also tilt"
    )
    rounds: int = setting(12, "rounds of training, each of up to 40,000 windows", low=1, high=1000)
    networks: int = setting(1, "networks whose probabilities are averaged", low=1, high=32)
    balance: float = setting(
        0.5, "0 learns classes as often as they occur, and 1 all equally often", low=0, high=1
    )
    smooth_s: float = setting(
        5.0, "length of the reclassification window, in seconds; 0 is off", low=0, high=3600
    )


class Everyday(Method[EverydaySettings]):
    """A row holds a window's features, and last the number of the recording's place."""

    name = "everyday"
    settings_type = EverydaySettings
    learning_keys = frozenset({"features", "rounds", "networks", "balance", "smooth_s"})
    one_accelerometer = True
    own_rate_hz = RATE_HZ
    verdict_cell = 16 * STEP
    feature_names = (*NAMES, "place")

    def __init__(
        self, settings: EverydaySettings, channels: Sequence[str], rate_hz: float, backend: str
    ) -> None:
        super().__init__(settings, channels, rate_hz, backend)
        self._request: Request | None = None
        """Only where the model has a network for each place."""
        self._movements = np.empty(0, np.int16)

    def with_scouts(self, parameters: Arrays) -> "Everyday":
        """Survey with the scouts of this model, if it has any, and not with the ready model's."""
        method = copy.copy(self)
        method._scouts = scout.scouts_in(parameters)
        return method

    @property
    def shortest_samples(self) -> int:
        return WINDOW

    @property
    def values_per_sample(self) -> float:
        return len(self.feature_names) / STEP

    @property
    def adapted_to(self) -> Literal["recording"]:
        return "recording"

    def survey(self, track: Track, start: int, stop: int) -> Arrays:
        return scout.survey(track, start, stop, self._scouts, self.kernels)

    def merge_surveys(self, consecutive: Sequence[Arrays]) -> Arrays:
        return scout.merge_surveys(consecutive)

    def adapt(self, survey: Arrays) -> Arrays:
        hours = len(survey["gait"]) * survey["step"] / RATE_HZ / 3600
        votes = {"votes": survey["votes"], "hours": np.array(hours)}
        if (placement := self.placement(votes)) and placement.place in ("wrist", None):
            return NO_UPRIGHT | votes  # Their networks read no tilt.
        return find_upright(survey) | votes

    def placement(self, adaptation: Arrays) -> Placement | None:
        if self._request is None:
            return None
        votes, given = adaptation["votes"], self._request.place
        place = scout.elected_place(votes, float(adaptation["hours"])) if given == "auto" else given
        if place is None:
            return Placement(None)
        rank = PLACES.index(place)  # The later places tell more activities apart.
        return Placement(place, 1 + rank + float(votes[rank] / (votes.sum() + 1)))

    def extract(
        self, track: Track, start: int, stop: int, adaptation: Arrays, carry: Any
    ) -> tuple[Pieces, None]:
        first, last = (-(-at // self.verdict_cell) * self.verdict_cell for at in (start, stop))
        starts = np.arange(first, min(last, track.samples - WINDOW + 1), STEP)
        columns = np.empty((len(self.feature_names), len(starts)), np.float32)
        placement = self.placement(adaptation) or Placement(None)
        columns[-1] = _NETWORKS.index(placement.place or ANYWHERE)
        whole = np.empty(len(starts), bool)
        if len(starts):
            x = _read_padded(track, first - REACH * STEP, int(starts[-1]) + REACH * STEP + WINDOW)
            middles = first + np.arange(-REACH, len(starts) + REACH) * STEP + WINDOW // 2
            way = np.searchsorted(adaptation["since"][1:], middles, side="right")
            upright = adaptation["upright"].T[:, way]
        for at in range(0, len(starts), _BATCH_WINDOWS):  # A batch stays in the cache.
            batch, around = slice(at, at + _BATCH_WINDOWS), at + _BATCH_WINDOWS + 2 * REACH
            signal = np.ascontiguousarray(x[:, at * STEP : (around - 1) * STEP + WINDOW])
            with np.errstate(all="ignore"):  # Gaps and corrupt samples are left out.
                describe(signal, upright[:, at:around], columns[:, batch], self.kernels)
                whole[batch] = np.isfinite(columns[:, batch].sum(axis=0))
        if not whole.all():
            starts, columns = starts[whole], np.compress(whole, columns, axis=1)
        return Pieces(starts, starts + WINDOW, columns.T), None

    def summarize(self, examples: Examples) -> Arrays:
        features = examples.features[:, : WIDTHS[self.settings.features]]
        return self.merge([{"features": features, "label": examples.label, "part": examples.part}])

    def merge(self, summaries: Sequence[Arrays]) -> Arrays:
        keys = "features", "label", "part"
        total = {key: np.concatenate([each[key] for each in summaries]) for key in keys}
        if np.bincount(total["part"]).max() <= _MOST_EXAMPLES_OF_A_PART:
            return total
        return sampled(total | {"lot": _lots(total)}, total["part"], _MOST_EXAMPLES_OF_A_PART)

    def fit(self, summary: Arrays) -> Arrays:
        settings, label = self.settings, summary["label"]
        chance = chances_of(label, summary["part"], settings.balance)
        network = fit_network(
            summary["features"], label, chance, settings.rounds, settings.networks
        )
        return network.arrays(OWN) | self._scouts

    def applied(self, parameters: Arrays, request: Request) -> "Everyday":
        super().applied(parameters, request)
        method = self.with_scouts(parameters)
        method._request = None if f"{OWN}/classes" in parameters else request
        method._movements = parameters.get(MOVEMENTS, self._movements)
        return method

    def classify(self, parameters: Arrays, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        label, confidence = np.empty(len(features), np.int16), np.empty(len(features), np.float32)
        places = np.unique(features[:, -1])
        for place in places:
            name = OWN if f"{OWN}/classes" in parameters else _NETWORKS[int(place)]
            network = Network.stored_in(parameters, name)
            rows = slice(None) if len(places) == 1 else features[:, -1] == place
            chances = network.probabilities(features[rows].T, self.kernels)
            label[rows] = network.classes[chances.argmax(axis=0)]
            confidence[rows] = chances.max(axis=0)
        return label, confidence

    def smooth(self, pieces: Pieces, label: np.ndarray, samples: int) -> Runs:
        """A few steps between two rests are real. A few seconds of cycling in a run are not."""
        runs = timeline(pieces, label, samples)
        if (moves := np.isin(runs.label, self._movements)).any():
            moving = Runs.of(runs.edges, np.where(moves, runs.label, NONE))
            voted = self._reclassified(moving, _MOVEMENT_S)
            edges = np.union1d(moving.edges, voted.edges)
            moves = moving.at(edges[:-1]) != NONE
            runs = runs.covered_by(Runs.of(edges, np.where(moves, voted.at(edges[:-1]), NONE)))
        return self._reclassified(runs, self.settings.smooth_s)

    def _reclassified(self, runs: Runs, window_s: float) -> Runs:
        return reclassified(runs, to_samples(window_s, self.rate_hz, odd=True), self.kernels)

    @cached_property
    def _scouts(self) -> Arrays:
        """Kept, so that a pickled estimator outlives the ready model that it was fitted with."""
        return _ready_scouts()


def _lots(summary: Arrays) -> np.ndarray:
    """From a few features, since hashing them all would take longer than computing them."""
    return lots(summary["features"][:, :: len(NAMES) // 16])


@cache
def _ready_scouts() -> Arrays:
    _, arrays = read_bundle(Location.of(READY_FILE), "model")
    return scout.scouts_in(
        {name.removeprefix("parameters/"): array for name, array in arrays.items()}
    )


def _read_padded(track: Track, start: int, stop: int) -> np.ndarray:
    """What lies beyond the recording's ends is a gap."""
    inside = max(start, 0), min(stop, track.samples)
    if inside == (start, stop):
        return track.read(start, stop)
    margins = inside[0] - start, stop - inside[1]
    return np.pad(track.read(*inside), [(0, 0), margins], constant_values=np.nan)

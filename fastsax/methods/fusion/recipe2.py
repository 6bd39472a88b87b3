"""Fusion as it is trained today: recipe 1 with textures, context, and a sense of the unknown."""

import copy
import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastsax.base.formats import Arrays
from fastsax.methods.base import Method, Request
from fastsax.methods.fusion import context, exemplars, sums
from fastsax.methods.fusion import method as recipe1
from fastsax.methods.pieces import Examples, Track
from fastsax.methods.settings import setting
from fastsax.methods.verdicts import UNKNOWN
from fastsax_kernels.rules.textures import Textures

# The scatter is most of training's cost, and more windows than these hardly improve it.
_SCATTER_WINDOWS, _SCATTER_WINDOWS_PER_CLASS = 16384, 1024


@dataclass(frozen=True)
class FusionSettings(recipe1.FusionSettings):
    context_s: float = setting(
        10.5,
        "reach in seconds of the mean over like neighbours, two a side; 0 is off",
        low=0,
        high=600,
    )


class Fusion(recipe1.Fusion):
    """The columns are those of recipe 1, then each unit's textures."""

    recipe = 2
    settings_type = FusionSettings
    _unknown_beyond: float | None = None

    def __init__(
        self, settings: FusionSettings, channels: Sequence[str], rate_hz: float, backend: str
    ) -> None:
        super().__init__(settings, channels, rate_hz, backend)
        self._textures = [Textures(unit) for unit in self._units]
        place = 0
        for each in self._textures:
            for number in range(len(each.unit.views)):
                view, added = self._views[place], self._n_features + each.columns(number)
                columns = np.append(view.columns, added)
                self._views[place] = dataclasses.replace(view, columns=columns, n_spare=len(added))
                place += 1
            self._n_features += each.n_features

        self._neighbours = context.neighbours(self.window, self.step, settings.context_s * rate_hz)
        _, others, _ = self._units[0].statistics
        compared = ["mean"], ["log std"], [name for name in others if name.startswith("root share")]
        self._outline = context.Outline(*(self._columns_of(c, derived=False) for c in compared))
        self._posture_and_vigour = self._columns_of(exemplars.STATISTICS, derived=True)

    @classmethod
    def of_recipe(cls, recipe: int) -> type[Method]:
        return recipe1.Fusion if recipe == 1 else cls

    @property
    def feature_names(self) -> list[str]:
        names = [name for each in self._textures for name in each.feature_names(self.channels)]
        return super().feature_names + names

    def describe(self, track: Track, start: int, stop: int, adaptation: Arrays) -> np.ndarray:
        reach = int(self._neighbours.max())
        before = min(reach, start // self.step)
        after = min(reach, (track.samples - stop) // self.step)
        signal = track.read(start - before * self.step, stop + after * self.step)
        statistics = self._statistics(signal)
        tables = statistics, self.kernels.textures.textures(signal, self.step, self._textures)
        if not reach:
            return np.hstack(tables)
        members = np.arange(before, len(statistics) - after)[:, None] + self._neighbours
        members, weights = context.weigh(statistics, members, self._outline)
        return self.kernels.textures.blend(tables, members, weights)

    def summarize(self, examples: Examples) -> Arrays:
        if examples.lot_s is None:
            return super().summarize(examples)
        enough = max(_SCATTER_WINDOWS / examples.n_classes, _SCATTER_WINDOWS_PER_CLASS)
        sampled = examples.lot_s < enough * self.step / self.rate_hz
        summary = sums.merge([sums.of_examples(examples, sampled)], self._views)
        return summary | exemplars.of_examples(examples, examples.lot_s, self._posture_and_vigour)

    def merge(self, summaries: Sequence[Arrays]) -> Arrays:
        return super().merge(summaries) | exemplars.merge(summaries)

    def fit(self, summary: Arrays) -> Arrays:
        windows_per_class = np.bincount(summary["group"][:, 0], summary["weight"])
        return super().fit(summary) | exemplars.fit(summary, windows_per_class)

    def applied(self, parameters: Arrays, request: Request) -> Method:
        if request.unknown is None or not exemplars.are_in(parameters):
            return super().applied(parameters, request)
        wary = copy.copy(self)
        wary._unknown_beyond = exemplars.limit(parameters, request.unknown)
        return wary

    def classify(self, parameters: Arrays, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        label, confidence = super().classify(parameters, features)
        if self._unknown_beyond is None:
            return label, confidence
        distance = exemplars.distance(parameters, features[:, self._posture_and_vigour])
        unknown = distance > self._unknown_beyond
        return np.where(unknown, UNKNOWN, label), np.where(unknown, np.nan, confidence)

    def _columns_of(self, statistics: Sequence[str], *, derived: bool) -> np.ndarray:
        """Where these statistics stand for each channel, and if asked for each derived signal."""
        columns, first = [], 0
        for unit in self._units:
            signals = slice(None if derived else len(unit.rows))
            columns += [first + unit.columns_of(name)[signals] for name in statistics]
            first += unit.n_features
        return np.sort(np.concatenate(columns))

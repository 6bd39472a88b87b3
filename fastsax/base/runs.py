"""Labels over time as runs, which stay small however long a recording is."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

NONE = -1


@dataclass(frozen=True)
class Runs:
    """Tiles the samples `edges[0]:edges[-1]`; run i has `label[i]` from `edges[i]` on."""

    edges: np.ndarray
    label: np.ndarray

    @classmethod
    def of(cls, edges: np.ndarray, label: np.ndarray) -> "Runs":
        """Drop the empty runs and join equal neighbours."""
        filled = edges[1:] > edges[:-1]
        starts, label = edges[:-1][filled], label[filled]
        changes = np.ones(len(label), bool)
        changes[1:] = label[1:] != label[:-1]
        return cls(
            np.append(starts[changes], edges[-1]).astype(np.int64), label[changes].astype(np.int16)
        )

    @classmethod
    def from_samples(cls, label: np.ndarray, first_sample: int = 0) -> "Runs":
        starts = np.append(0, np.flatnonzero(label[1:] != label[:-1]) + 1)
        return cls.of(np.append(starts, len(label)) + first_sample, label[starts])

    @classmethod
    def from_spans(
        cls, start: np.ndarray, stop: np.ndarray, label: np.ndarray | int, samples: int
    ) -> "Runs":
        """Tile `0:samples` from ordered, disjoint spans; the time between them has no label."""
        edges = np.concatenate([[0], np.column_stack([start, stop]).ravel(), [samples]])
        labels = np.full(len(edges) - 1, NONE)
        labels[1::2] = label
        return cls.of(edges, labels)

    @classmethod
    def none(cls, samples: int) -> "Runs":
        return cls.of(np.array([0, samples]), np.array([NONE]))

    @classmethod
    def join(cls, consecutive: Sequence["Runs"]) -> "Runs":
        edges = [runs.edges[:-1] for runs in consecutive] + [consecutive[-1].edges[-1:]]
        return cls.of(np.concatenate(edges), np.concatenate([runs.label for runs in consecutive]))

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.edges)

    @property
    def spans(self) -> tuple[np.ndarray, np.ndarray]:
        """The starts and stops of the runs that have a label."""
        labelled = self.label != NONE
        return self.edges[:-1][labelled], self.edges[1:][labelled]

    def labelled_between(self, edges: np.ndarray) -> np.ndarray:
        """How many samples have a label between each two edges."""
        before = np.append(0, np.cumsum(self.lengths * (self.label != NONE)))
        return np.diff(np.interp(edges, self.edges, before))

    def relabelled(self, labelled: int, unlabelled: int = NONE) -> "Runs":
        return Runs.of(self.edges, np.where(self.label == NONE, unlabelled, labelled))

    def at(self, samples: np.ndarray) -> np.ndarray:
        return self.label[np.searchsorted(self.edges, samples, side="right") - 1]

    def to_samples(self, start: int, stop: int) -> np.ndarray:
        first = np.searchsorted(self.edges, start, side="right") - 1
        last = np.searchsorted(self.edges, stop)
        lengths = np.diff(np.clip(self.edges[first : last + 1], start, stop))
        return np.repeat(self.label[first:last], lengths)

    def covered_by(self, top: "Runs") -> "Runs":
        """These runs, replaced by `top` wherever that has a label."""
        edges = np.union1d(self.edges, top.edges)
        above = top.at(edges[:-1])
        return Runs.of(edges, np.where(above == NONE, self.at(edges[:-1]), above))

    def rescaled(self, factor: float, samples: int) -> "Runs":
        """The same runs on a grid of `samples` whose rate is `factor` times this one's."""
        edges = np.minimum(np.rint(self.edges * factor).astype(np.int64), samples)
        edges[-1] = samples
        return Runs.of(edges, self.label)

    def majority(
        self, start: np.ndarray, stop: np.ndarray, *, labelled_only: bool = False
    ) -> np.ndarray:
        """The commonest label of each span, the lowest on a tie. Having none counts as a label."""
        best = np.full(len(start), NONE, np.int16)
        most = np.zeros(len(start))
        for label in np.unique(self.label[self.label != NONE] if labelled_only else self.label):
            before = np.append(0, np.cumsum(self.lengths * (self.label == label)))
            count = np.rint(
                np.interp(stop, self.edges, before) - np.interp(start, self.edges, before)
            )
            best[count > most] = label
            most = np.maximum(most, count)
        return best

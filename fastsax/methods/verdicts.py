"""What a model makes of some pieces."""

from dataclasses import dataclass

import numpy as np

from fastsax.methods.base import Method
from fastsax.methods.pieces import Pieces

UNKNOWN = -2
"""From `classify`, for a piece that is like none of the model's activities."""


@dataclass(frozen=True)
class Verdicts:
    """Pieces, without their features, and what the model made of each."""

    pieces: Pieces
    label: np.ndarray
    confidence: np.ndarray

    def __getitem__(self, rows: slice) -> "Verdicts":
        return Verdicts(self.pieces[rows], self.label[rows], self.confidence[rows])

    def condensed(self, cell: int) -> "Verdicts":
        """Neighbours that touch, agree and start in one cell are one, of their mean confidence."""
        start, stop, label = self.pieces.start, self.pieces.stop, self.label
        if not cell or not len(label):
            return self
        apart = (np.diff(start // cell) != 0) | (np.diff(label) != 0) | (start[1:] > stop[:-1])
        first = np.append(0, np.flatnonzero(apart) + 1)
        after = np.append(first[1:], len(label))
        confidence = (np.add.reduceat(self.confidence, first) / (after - first)).astype(np.float32)
        pieces = Pieces(start[first], stop[after - 1], self.pieces.features[first])
        return Verdicts(pieces, label[first], confidence)

    @classmethod
    def join(cls, consecutive: "list[Verdicts]") -> "Verdicts":
        return cls(
            Pieces.join([each.pieces for each in consecutive]),
            np.concatenate([each.label for each in consecutive]),
            np.concatenate([each.confidence for each in consecutive]),
        )


def classify(method: Method, parameters: dict[str, np.ndarray], pieces: Pieces) -> Verdicts:
    label, confidence = method.classify(parameters, pieces.features) if len(pieces) else ([], [])
    return Verdicts(
        pieces.without_features(), np.asarray(label, np.int16), np.asarray(confidence, np.float32)
    )

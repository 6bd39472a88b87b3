"""From labelled gestures to a timeline."""

import numpy as np

from fastsax.base.runs import NONE, Runs
from fastsax.methods.pieces import Pieces


def voted(pieces: Pieces, label: np.ndarray, samples: int, vote: int, bridge: int) -> Runs:
    """Label each gesture by the majority of the `vote` around it, within its series.

    A pause of more than `bridge` samples ends a series and stays without a label. The gestures
    beside a shorter one share it. On a tie, a gesture keeps its own label or takes the lowest.
    """
    pause = pieces.start[1:] - pieces.stop[:-1]
    series = np.append(0, np.cumsum(pause > bridge))[: len(pieces)]
    index = np.arange(len(pieces))
    first = np.maximum(index - vote // 2, np.searchsorted(series, series, side="left"))
    last = np.minimum(index + vote // 2 + 1, np.searchsorted(series, series, side="right"))

    winner, most = np.full(len(pieces), NONE), np.zeros(len(pieces))
    for each in np.unique(label[label != NONE]):
        before = np.append(0, np.cumsum(label == each))
        votes = before[last] - before[first] + 0.5 * (label == each)
        winner[votes > most] = each
        most = np.maximum(most, votes)

    start, stop, shared = pieces.start.copy(), pieces.stop.copy(), pause * (pause <= bridge)
    stop[:-1] += shared // 2
    start[1:] -= shared - shared // 2
    return Runs.from_spans(start, stop, winner, samples)

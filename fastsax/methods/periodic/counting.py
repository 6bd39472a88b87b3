"""The repetitions in a piece: its length over its period. Lengths are in samples."""

import numpy as np

from fastsax.methods.periodic.cutting import Cut
from fastsax_kernels import Kernels

_MIN_CORRELATION = 0.4
_REST_STD_G = 0.02
# A quiet piece does not take the rhythm of the livelier movement beside it.
_MIN_VARIANCE_SHARE = 0.25
_REST_VARIANCE_SHARE = 0.05


def count_cycles(
    axes: np.ndarray, gaps: np.ndarray, cut: Cut, longest: int, kernels: Kernels
) -> tuple[np.ndarray, np.ndarray]:
    """The span that each piece answers for, and the cycles in it.

    A periodic piece's autocorrelation reduces its shift, which may span several periods. Real
    movement often misses the search's strict test, so the other pieces count too, where the time
    around them, twice the `longest` period, has a clear one.
    """

    def variance(spans: np.ndarray) -> np.ndarray:
        return kernels.gestures.span_moments(axes, spans)[1].sum(axis=0)

    periodic, lengths = cut.shift > 0, np.diff(cut.bounds)[:, 0]
    around = _centred(cut.bounds, np.maximum(lengths, 2 * longest), 0, axes.shape[1])
    around = np.where((periodic | hold_a_gap(around, gaps))[:, None], cut.bounds, around)
    overall = variance(around)
    moving = overall > _REST_STD_G**2
    found, correlation = kernels.segments.cycle_lengths(axes, around[moving], longest).T
    period = (cut.shift * moving).astype(np.float64)
    period[moving] = np.where(correlation >= _MIN_CORRELATION, found, period[moving])

    cycle = np.floor(period).astype(np.int64) + 1
    central = variance(_centred(cut.bounds, cycle, *around.T))
    counts = (period > 0) & (periodic | (central >= _MIN_VARIANCE_SHARE * overall))

    # A segment ends a whole shift after its last match, which can reach far into a rest.
    spans = cut.bounds.copy()
    for end, inwards in (0, cycle), (1, -cycle):
        rows = np.flatnonzero(periodic & counts)
        while len(rows := rows[np.diff(spans[rows])[:, 0] > 2 * cycle[rows]]):
            outermost = np.sort(
                np.column_stack([spans[rows, end], spans[rows, end] + inwards[rows]])
            )
            rows = rows[variance(outermost) < _REST_VARIANCE_SHARE * overall[rows]]
            spans[rows, end] += inwards[rows]
    return spans, np.diff(spans)[:, 0] / np.where(counts, period, np.inf)


def hold_a_gap(spans: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """`gaps` lists the missing samples in order."""
    return np.diff(np.searchsorted(gaps, spans))[:, 0] > 0


def _centred(
    spans: np.ndarray, width: np.ndarray, low: np.ndarray | int, high: np.ndarray | int
) -> np.ndarray:
    """Spans of that width about the same centres, moved and cut to lie within `low:high`."""
    width = np.minimum(width, high - low)
    start = np.clip((spans.sum(axis=1) - width) // 2, low, high - width)
    return np.column_stack([start, start + width])

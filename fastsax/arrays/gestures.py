"""PAA of spans of different lengths."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fastsax.arrays import checks
from fastsax.arrays.mapping import kernels_of, map_series, relabel
from fastsax.arrays.operands import Operand, array, signal
from fastsax.arrays.ragged import takes_ragged
from fastsax.base.errors import InputError


@takes_ragged
def variable_paa(x: Any, bounds: Any, n_segments: int, keep: int, *, backend: str = "numba") -> Any:
    """The central `keep` frame means of each span of the last axis, `(..., k, keep)`.

    `bounds` is `(k, 2)` and half-open. A span of n samples has frames of `n // n_segments` samples,
    as many as fit from its start. One of under `n_segments` samples gives NaN, as does a frame
    that holds a NaN.
    """
    kernels, series = kernels_of(backend), signal("x", x)
    n_segments, keep = checks.whole("n_segments", n_segments), checks.whole("keep", keep)
    if keep > n_segments:
        raise InputError(f"keep is {keep}; it must be at most n_segments, {n_segments}")
    spans = _spans(bounds, series.shape[-1])

    def frames(part: Operand, spans: np.ndarray) -> Any:
        means = partial(
            kernels.gestures.variable_paa, bounds=spans, n_segments=n_segments, keep=keep
        )
        return map_series(means, part, {"gesture": len(spans), "segment": keep}, series.dtype)

    if not (series.is_lazy and len(spans)):
        return frames(series, spans)

    # The spans that start in one chunk make one task, so a long series is never held whole.
    chunk = np.searchsorted(np.cumsum(series.data.chunks[-1]), spans[:, 0], side="right")
    order = np.argsort(chunk, kind="stable")
    parts = []
    for group in np.split(spans[order], np.flatnonzero(np.diff(chunk[order])) + 1):
        first = min(int(group.min()), series.shape[-1] - 1)
        data = series.data[..., first : max(int(group.max()), first + 1)]
        parts.append(frames(replace(series, data=data, labelled=None), group - first))
    out = np.concatenate(parts, axis=-2)
    if (np.diff(order) < 0).any():
        out = out[..., np.argsort(order), :]
    return relabel(out, series, len(series.shape) - 1, ["gesture", "segment"])


def _spans(bounds: Any, samples: int) -> np.ndarray:
    if getattr(bounds, "shape", None) == (0, 2) or (isinstance(bounds, list) and not bounds):
        return np.empty((0, 2), np.int64)
    spans = array("bounds", bounds, "iu", "whole sample numbers").load()
    if spans.ndim != 2 or spans.shape[1] != 2:
        raise InputError(f"bounds has shape {spans.shape}; it must be (k, 2): starts and stops")
    wrong = (spans[:, 0] < 0) | (spans[:, 0] > spans[:, 1]) | (spans[:, 1] > samples)
    if wrong.any():
        raise InputError(
            f"bounds[{wrong.argmax()}] is {spans[wrong.argmax()].tolist()}; each row must have "
            f"0 <= start <= stop <= {samples}, the length of x"
        )
    return spans.astype(np.int64)

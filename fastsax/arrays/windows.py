"""Statistics and histograms of sliding windows."""

from typing import Any

import numpy as np

from fastsax.arrays import checks
from fastsax.arrays.mapping import kernels_of, map_windows
from fastsax.arrays.operands import signal
from fastsax.arrays.ragged import takes_ragged
from fastsax.base.errors import InputError

FEATURE_COUNTS = {"fs1": 1, "fs2": 2, "fs3": 5, "histogram": 20}


@takes_ragged
def window_features(
    x: Any,
    window: int,
    step: int,
    *,
    features: str = "fs3",
    value_range: tuple[float, float] | None = None,
    backend: str = "numba",
) -> Any:
    """Features of a window every `step` samples of the last axis: `(..., n_windows, n_features)`.

    `"fs1"` is the mean. `"fs2"` adds the standard deviation (over n - 1). `"fs3"` adds the maximum,
    the minimum, and the share of neighbouring samples that lie on opposite sides of the mean.
    `"histogram"` counts the samples in 20 equal bins over `value_range`, with outliers in the end
    bins. The result is of floats, and all NaN for a window that holds a NaN.
    """
    count = FEATURE_COUNTS[checks.choice("features", features, FEATURE_COUNTS)]
    kernels, series = kernels_of(backend), signal("x", x, refuse_infinity=features == "histogram")
    length, stride = checks.windowing(window, step)
    if features == "histogram":
        cuts = histogram_cuts(*_checked_range(value_range))
    elif value_range is not None:
        raise InputError(f"value_range is only for the histogram; leave it out with {features}")
    elif count > 1 and length < 2:
        raise InputError("window is 1; a standard deviation needs at least 2 samples")

    def describe(rows: np.ndarray) -> np.ndarray:
        if features == "histogram":
            return kernels.windows.window_histograms(rows, length, stride, cuts)
        return kernels.windows.window_statistics(rows, length, stride, count)

    return map_windows(describe, series, length, stride, {"feature": count}, series.dtype)


def histogram_cuts(low: float, high: float) -> np.ndarray:
    return np.linspace(low, high, FEATURE_COUNTS["histogram"] + 1)[1:-1]


def _checked_range(value_range: Any) -> tuple[float, float]:
    try:
        low, high = value_range
    except (TypeError, ValueError):
        raise InputError(
            f"the histogram needs value_range=(low, high), such as (-2, 2), not {value_range!r}"
        ) from None
    low, high = (checks.real("each end of value_range", end) for end in (low, high))
    if not 0 < high - low < np.inf:
        raise InputError(f"value_range is ({low:g}, {high:g}); its low end must be below its high")
    return low, high
